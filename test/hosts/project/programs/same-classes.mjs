import assert from 'node:assert/strict';
import required from '../entry-points.cjs';
import * as imported from '../entry-points.mjs';

let count = 0;
for (const [entry, exported] of Object.entries(imported)) {
  assert.deepEqual(Object.keys(required[entry]).sort(), Object.keys(exported).sort());
  for (const [name, value] of Object.entries(exported)) {
    assert.equal(required[entry][name], value, name);
    if (typeof value === 'function') assert.equal(value.name, name);
    count++;
  }
}
console.log(`${count} exports are the same`);
