// Keeps the API listing and the manual's programs of this version in test/project, where tests hold every later
// version to them. Run it at the root of the project.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';

const { version } = JSON.parse(readFileSync('package.json', 'utf8')) as { version: string };
const pages = [
  'README.md',
  ...readdirSync('docs')
    .sort()
    .map((name) => `docs/${name}`),
];
const programs = pages
  .filter((page) => page.endsWith('.md'))
  .flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/^```([jt]s)\n(.*?)^```/gms)].map(
      ([, language, code]) => `// ${language} in ${page}\n${code}`,
    ),
  );
writeFileSync(`test/project/released-${version}-programs.txt`, programs.join('----\n'));
copyFileSync('docs/reference/listing.txt', `test/project/released-${version}-listing.txt`);
