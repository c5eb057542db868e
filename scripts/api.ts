// Writes docs/reference from the built declarations: a page for each entry point from its TSDoc, and a listing
// of signatures alone, in which a change to the public API shows. With --check it compares instead.
// Either way it fails if a public name would show no text when an editor's pointer hovers over it.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const ENTRY_POINTS = ['', 'io', 'mime', 'net', 'charset'];

// The sections of the pages, in order. A name goes to the first one whose pattern matches it.
const TASKS: Record<string, [title: string, names: RegExp][]> = {
  '': [
    [
      'Hold and read bytes',
      /^(?!Mapped).*Buffer$|^(ByteOrder|AllocateDirectOptions|ElementArray|ViewClass)$/,
    ],
    ['Read, write and lock files', /^(File(?!Change)|Lock|Transfer|syncDirectory)/],
    ['Map files', /^(Mapped|MapMode|MapOptions|Advice|FileChange|.*RangeArguments)/],
    ['Sort and search', /^([Ss]ort|Index|Progress)/],
    ['Talk to devices', /^(Device|[Ii]octl|Line|Modem|Serial|Parity|Flow)/],
    ['Types that all channels share', /./],
  ],
  io: [
    ['Write your own stream', /^(Filter)?(In|Out)putStream$/],
    ['Read and write files', /File/],
    ['Read and write memory', /^(Byte|Shared)/],
    ['Read and write values and text', /^(Data|Line|Print)/],
    ['Buffer, join, count and check', /^(Buffered|Pushback|Sequence|Digest|Check|Count)/],
    ["Connect to channels and to Node's streams", /./],
  ],
  mime: [
    ['Read and write headers and charset labels', /Text|Word|Header|mailCharset/],
    ['Encode and decode bodies', /./],
  ],
  net: [
    ['Connect and listen', /Socket|StreamPair|Address/],
    ['Wait on many channels', /^Select/],
    ['Send messages', /./],
  ],
  charset: [
    ['Convert whole texts', /^(Charset|StandardCharsets)$/],
    ['Convert in pieces', /./],
  ],
};
const ERRORS = 'Handle errors';

interface Item {
  signature: string;
  comment: string;
}

interface Export {
  name: string;
  heads: Item[];
  members: Item[];
}

process.chdir(fileURLToPath(new URL('../..', import.meta.url)));
const fileOf = (entry: string): string => `dist/${entry === '' ? '' : `${entry}/`}index.d.ts`;
const program = ts.createProgram(ENTRY_POINTS.map(fileOf), {
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
  strict: true,
});
const checker = program.getTypeChecker();

const resolved = (symbol: ts.Symbol): ts.Symbol =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

function exportsOf(entry: string): ts.Symbol[] {
  const module = checker.getSymbolAtLocation(program.getSourceFile(fileOf(entry)) as ts.Node) as ts.Symbol;
  return checker
    .getExportsOfModule(module)
    .map(resolved)
    .sort((left, right) => left.name.localeCompare(right.name, 'en'));
}

const exported = new Set(
  ENTRY_POINTS.flatMap(exportsOf).flatMap((symbol): ts.Node[] => symbol.declarations ?? []),
);
const isOurs = (node: ts.Node): boolean => !node.getSourceFile().fileName.includes('node_modules');
const isPrivate = (node: ts.Node): boolean => /^(#|private )/.test(node.getText());

function commentOf(node: ts.Node): string {
  const block = ts.getJSDocCommentsAndTags(node).at(-1)?.getText() ?? '';
  return block
    .replace(/^\/\*\*|\*\/$|^\s*\* ?/gm, '')
    .replace(/\{@link ([^}]+)\}/g, '`$1`')
    .replace(/@param (\w+)/g, '`$1`:')
    .replace(/@(throws|returns)/g, (_, tag: string) => tag[0].toUpperCase() + tag.slice(1))
    .replace(/\s+/g, ' ')
    .trim();
}

/** The type aliases that signatures use and that no entry point exports, which a reader needs all the same. */
const mentioned = new Set<ts.Symbol>();

function noteMentions(node: ts.Node): void {
  const name = ts.isTypeReferenceNode(node) ? checker.getSymbolAtLocation(node.typeName) : undefined;
  const symbol = name && resolved(name);
  const declaration = symbol?.declarations?.find(ts.isTypeAliasDeclaration);
  if (symbol && declaration && isOurs(declaration) && !exported.has(declaration)) mentioned.add(symbol);
  node.forEachChild(noteMentions);
}

/** The public names that have no TSDoc, neither their own nor that of a member which they override. */
const withoutHoverText = new Set<string>();

function noteMissingHoverText(node: ts.Node): void {
  if (isPrivate(node)) return;
  const isNamed =
    ts.isClassElement(node) || ts.isTypeElement(node) || ts.isVariableDeclaration(node) || exported.has(node);
  const name = isNamed ? ts.getNameOfDeclaration(node as ts.Declaration) : undefined;
  if (name && checker.getSymbolAtLocation(name)?.getDocumentationComment(checker).length === 0) {
    const file = node.getSourceFile().fileName.replace(/.*dist\/cjs\/(.*)\.d\.ts/, 'lib/$1.ts');
    const owner = ts.getNameOfDeclaration(node.parent as ts.Declaration)?.getText();
    withoutHoverText.add(`${file}: ${owner === undefined ? '' : `${owner}.`}${name.getText()}`);
  }
  node.forEachChild(noteMissingHoverText);
}

function itemOf(node: ts.Node, text = node.getText()): Item {
  noteMentions(node);
  noteMissingHoverText(node);
  const signature = text
    .replace(/(?<=\()\s*\/\*\*.*?\*\/\s*|\/\*\*.*?\*\//gs, '')
    .replace(/^(export )?(declare )?|;$/g, '')
    .replace(/\s+/g, ' ')
    .trim();
  return { signature, comment: commentOf(node) };
}

/** The members of a class or an interface, with those that it has from bases that are not exported. */
function membersOf(symbol: ts.Symbol): Item[] {
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  const statics = symbol.flags & ts.SymbolFlags.Class ? checker.getTypeOfSymbol(symbol) : undefined;
  const own = new Set<ts.Node>(symbol.declarations);
  const constructors = symbol.members?.get(ts.InternalSymbolName.Constructor);
  return [constructors ?? [], statics?.getProperties() ?? [], type.getProperties()]
    .flat()
    .flatMap((member) => member.declarations ?? [])
    .filter((node) => isOurs(node) && (own.has(node.parent) || !exported.has(node.parent)))
    .filter((node) => !isPrivate(node))
    .map((node) => itemOf(node));
}

function describe(symbol: ts.Symbol): Export {
  const hasMembers = (node: ts.Node): node is ts.ClassDeclaration =>
    ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node);
  const declarations = symbol.declarations ?? [];
  const heads = declarations.map((node) =>
    hasMembers(node)
      ? itemOf(node, node.getSourceFile().text.slice(node.getStart(), node.members.pos - 1))
      : itemOf(node),
  );
  return { name: symbol.name, heads, members: declarations.some(hasMembers) ? membersOf(symbol) : [] };
}

function sectionOf({ name, heads, members }: Export): string {
  return [
    `### ${name}`,
    ...heads.flatMap(({ signature, comment }) => [`\`${signature}\``, comment]),
    members
      .map(({ signature, comment }) => `- \`${signature}\`${comment === '' ? '' : `<br>${comment}`}`)
      .join('\n'),
  ]
    .filter((part) => part !== '')
    .join('\n\n');
}

function pageOf(title: string, tasks: [string, RegExp][], exports: Export[]): string {
  const taskOf = ({ name }: Export): string | undefined => {
    const [bare] = name.split(' ');
    return /Error(Details)?$/.test(bare) ? ERRORS : tasks.find(([, names]) => names.test(bare))?.[0];
  };
  const groups = [...tasks.map(([task]) => task), ERRORS]
    .map((task) => ({ task, items: exports.filter((item) => taskOf(item) === task) }))
    .filter(({ items }) => items.length > 0);
  const linkTo = ({ name }: Export): string[] =>
    name.includes(' ') ? [] : [`[${name}](#${name.toLowerCase()})`];
  return `${[
    `# \`${title}\``,
    'Generated from the TSDoc comments by `npm run api`.',
    groups.map(({ task, items }) => `- **${task}:** ${items.flatMap(linkTo).join(', ')}`).join('\n'),
    ...groups.flatMap(({ task, items }) => [`## ${task}`, ...items.map(sectionOf)]),
  ].join('\n\n')}\n`;
}

const files = new Map<string, string>();
const listing: string[] = [];
for (const entry of ENTRY_POINTS) {
  const title = entry === '' ? 'nio-native' : `nio-native/${entry}`;
  const exports = exportsOf(entry).map(describe);
  for (const symbol of mentioned)
    exports.push({ ...describe(symbol), name: `${symbol.name} (not exported)` });
  mentioned.clear();
  files.set(`docs/reference/${entry === '' ? 'core' : entry}.md`, pageOf(title, TASKS[entry], exports));
  listing.push(`# ${title}`);
  for (const { heads, members } of exports) {
    listing.push(
      ...heads.map(({ signature }) => signature),
      ...members.map(({ signature }) => `  ${signature}`),
    );
  }
}
files.set('docs/reference/listing.txt', `${listing.join('\n')}\n`);

mkdirSync('docs/reference', { recursive: true });
for (const [path, text] of files) {
  if (!process.argv.includes('--check')) writeFileSync(path, text);
  else if (readFileSync(path, 'utf8') !== text) {
    console.error(`${path} differs from the code: run "npm run api" and review the change`);
    process.exitCode = 1;
  }
}
for (const name of withoutHoverText) {
  console.error(`${name} has no hover text: give it a TSDoc comment`);
  process.exitCode = 1;
}
