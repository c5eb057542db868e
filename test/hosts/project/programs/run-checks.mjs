import checksOf from '../checks.cjs';
import * as entryPoints from '../entry-points.mjs';

const checks = checksOf(entryPoints);
for (const [name, check] of checks) {
  console.log(name);
  const note = await check();
  if (note !== undefined) console.log(note);
}
console.log(`All ${checks.length} checks passed`);
