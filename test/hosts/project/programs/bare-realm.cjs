// Runs the checks in a realm that has no Symbol.dispose, and hardly any of Node's globals.
const { readFileSync } = require('node:fs');
const { createRequire, isBuiltin } = require('node:module');
const { dirname } = require('node:path');
const vm = require('node:vm');

const context = vm.createContext({ Buffer, process, URL, AbortController, setTimeout, queueMicrotask });
const modules = new Map();

function load(path) {
  if (!modules.has(path)) {
    const module = { exports: {} };
    modules.set(path, module);
    const outer = createRequire(path);
    const inner = (name) =>
      isBuiltin(name) || name === 'iconv-lite' ? outer(name) : load(outer.resolve(name));
    const names = ['module', 'exports', 'require', '__filename', '__dirname'];
    const body = vm.compileFunction(readFileSync(path, 'utf8'), names, {
      parsingContext: context,
      filename: path,
    });
    body(module, module.exports, inner, path, dirname(path));
  }
  return modules.get(path).exports;
}

async function main() {
  const entryPoints = load(require.resolve('../entry-points.cjs'));
  if (entryPoints.core.ByteBuffer instanceof Function) throw new Error('The package is not in the realm');
  // The checks stay outside, so that all they pass in comes from another realm.
  for (const [, check] of require('../checks.cjs')(entryPoints)) await check();
  console.log('Passed in the realm');
}
main();
