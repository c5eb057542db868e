// Rolldown's configuration. It makes dist/ from the modules that tsc wrote to out/modules:
//   <entry>/index.js, <part>/<part>.js   ES modules. All of the core is one file, which loads much sooner than many.
//   cjs/                                 the same as CommonJS, and the only copy of the declarations
//   <entry>/index.cjs                    what `require` gets
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { builtinModules } from 'node:module';
import { posix } from 'node:path';
import { defineConfig, type OutputOptions, type Plugin, type RolldownOptions } from 'rolldown';
import { esmExternalRequirePlugin } from 'rolldown/plugins';

const MODULES = 'out/modules';
const PARTS_BESIDE_CORE = ['net', 'charset', 'io', 'mime'];
const ENTRY_POINTS = ['index', ...PARTS_BESIDE_CORE.map((part) => `${part}/index`)];
// Tests import these from dist/, where they share their state with the entry points.
const INTERNALS = ['addon/addon', 'channel/selectable', 'memory/lease'];

function write(path: string, text: string): void {
  mkdirSync(posix.dirname(`dist/${path}`), { recursive: true });
  writeFileSync(`dist/${path}`, text);
}

function partOf(id: string): string {
  const folder = posix.basename(posix.dirname(id.replaceAll('\\', '/')));
  return PARTS_BESIDE_CORE.includes(folder) ? folder : 'core';
}

/** Before Node 24 only the main realm has `Symbol.dispose` and `Symbol.asyncDispose`. Others get the same symbols. */
const disposeInEveryRealm: Plugin = {
  name: 'dispose-in-every-realm',
  renderChunk: (code) =>
    code.replace(/\[Symbol\.(dispose|asyncDispose)\]/g, '[Symbol.$1 ?? Symbol.for("nodejs.$1")]'),
};

/** `imports` in package.json gives Node one file for this name, and bundlers another. */
const iconvByCondition: Plugin = {
  name: 'iconv-by-condition',
  resolveId: (id) => (id.endsWith('/iconv.cjs') ? { id: '#iconv', external: true } : null),
};

function library(modules: string[], output: OutputOptions): RolldownOptions {
  return {
    input: Object.fromEntries(modules.map((name) => [name, `${MODULES}/${name}.js`])),
    platform: 'node',
    preserveEntrySignatures: 'strict',
    plugins: [disposeInEveryRealm],
    output: {
      // Error messages and stack traces show the names of classes and functions.
      keepNames: true,
      minifyInternalExports: false,
      // V8 folds a module's `const` into optimised code, but not a `var`. Every accessor relies on that.
      topLevelVar: false,
      codeSplitting: {
        groups: ['core', ...PARTS_BESIDE_CORE].map((name) => ({ name, test: (id) => partOf(id) === name })),
      },
      comments: { jsdoc: false },
      ...output,
    },
  };
}

/** Node's own `require` gets the ES module, so that a program has one set of classes. Jest's cannot load one. */
function requireStub(esModule: string, commonJs: string): string {
  return `try {
  module.exports = require('${esModule}');
} catch (error) {
  if (error.name !== 'SyntaxError' && error.code !== 'ERR_REQUIRE_ESM') throw error;
  module.exports = require('${commonJs}');
}
`;
}

function writeEntryPoint(entry: string): void {
  const commonJs = `${entry === 'index' ? '.' : '..'}/cjs/${entry}.js`;
  const types = `/// <reference types="node" />\nexport * from '${commonJs}';\n`;
  write(`${entry}.cjs`, requireStub('./index.js', commonJs));
  write(`${entry}.d.ts`, types);
  write(`${entry}.d.cts`, types);
}

/** Goes by the sources, since tsc leaves the output of a deleted source behind. */
function copyDeclarations(): void {
  for (const source of readdirSync('lib', { recursive: true, encoding: 'utf8' })) {
    const name = source.replace(/\.ts$/, '.d.ts');
    if (name !== source) write(`cjs/${name}`, readFileSync(`${MODULES}/${name}`, 'utf8'));
  }
}

// In an ES module bundle, esbuild breaks the `require('buffer')` in iconv-lite. So bundlers get a copy that imports.
const inlinedIconv: RolldownOptions = {
  input: `${MODULES}/charset/iconv.cjs`,
  platform: 'neutral',
  resolve: { mainFields: ['main'] },
  plugins: [esmExternalRequirePlugin({ external: [...builtinModules] })],
  output: {
    file: 'dist/charset/iconv-inlined.js',
    minify: true,
    postBanner: ['iconv-lite', 'safer-buffer']
      .map((name) => `/*! ${name}\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}*/`)
      .join('\n'),
  },
};

rmSync('dist', { recursive: true, force: true });
ENTRY_POINTS.forEach(writeEntryPoint);
copyDeclarations();
write('cjs/package.json', '{ "type": "commonjs", "sideEffects": false }\n');
write('charset/iconv.cjs', readFileSync(`${MODULES}/charset/iconv.cjs`, 'utf8'));

// lib/addon/addon.ts looks for the binary two folders above the file that holds the core.
export default defineConfig([
  {
    ...library([...ENTRY_POINTS, ...INTERNALS], {
      dir: 'dist',
      format: 'esm',
      chunkFileNames: '[name]/[name].js',
    }),
    plugins: [disposeInEveryRealm, iconvByCondition],
  },
  {
    ...library(ENTRY_POINTS, { dir: 'dist/cjs', format: 'cjs', strict: true, chunkFileNames: '[name].js' }),
    external: 'iconv-lite',
  },
  inlinedIconv,
]);
