test.each(require('../checks.cjs')(require('../entry-points.cjs')))('%s', (_, check) => check(), 120_000);
