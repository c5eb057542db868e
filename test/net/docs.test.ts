// Runs the examples of the pages on sockets, charsets, streams and MIME as they stand.
import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { expectScript, runScript } from '../support/child.js';
import { temporaryDirectory } from '../support/files.js';

function examplesOf(page: string) {
  const text = readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8');
  const options = { target: ts.ScriptTarget.ES2023, module: ts.ModuleKind.ESNext };
  return [...text.matchAll(/```([jt]s)\n(.*?)```/gs)].map(([, language, source]) =>
    language === 'js' ? source : ts.transpile(source, options),
  );
}

const examples = ['net', 'charset', 'io', 'mime'].flatMap(examplesOf);
const exporting = (name: string) => examples.find((source) => source.includes(` ${name}(`));

test.each(
  examples.filter((source) => !source.includes('export ')).map((source, index) => [index, source] as const),
)('example %i prints what its comments say', async (_, source) => {
  const stdout = [...source.matchAll(/console\.log.* \/\/ (.*\n)/g)].map(([, line]) => line).join('');
  const inScratch = `process.chdir(${JSON.stringify(temporaryDirectory())});\n${source}`;
  expect(await runScript(inScratch)).toMatchObject({ code: 0, stdout, stderr: '' });
});

test('the echo server echoes', async () => {
  const source = `${exporting('echo')}
    const net = await import('nio-native/net');
    const [server, selector] = [await net.ServerSocketChannel.open({ port: 0 }), new net.Selector()];
    const serving = echo(server, selector);
    const client = await SocketChannel.open(server.address());
    const message = Buffer.alloc(20_000_000, 'echo me');
    const [frame] = await Promise.all([net.readFrame(client), net.writeFrame(client, message)]);
    await client.close();
    for (const key of selector.keys()) await key.channel().close();
    selector.close();
    await serving;
    console.log(frame.view().equals(message));
  `;
  expect(await expectScript(source)).toBe(true);
});

test('textOf decodes a channel', async () => {
  const source = `${exporting('textOf')}
    import { PassThrough } from 'node:stream';
    import { StandardCharsets } from 'nio-native/charset';
    import { SocketChannel } from 'nio-native/net';
    const text = 'a😀é'.repeat(9000);
    let decoded = '';
    for await (const part of textOf(SocketChannel.from(new PassThrough().end(text)), StandardCharsets.UTF_8)) decoded += part;
    console.log(decoded === text);
  `;
  expect(await expectScript(source)).toBe(true);
});
