// One server process. All of them map the same file, and so share one copy of it in the page cache.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { IllegalArgumentError, type SortedLinesOptions } from 'nio-native';
import { serveLines, serveRecords, type Answer, type Service } from './services.js';

/** The one argument of this process, as JSON. */
export interface ServerSettings {
  path: string;
  port: number;
  /** Set if the file is text. */
  lines?: SortedLinesOptions;
}

function parseUrl(target: string): URL | undefined {
  try {
    // URL itself would turn a bad escape such as %FF into other text.
    decodeURIComponent(target);
    return new URL(target, 'http://localhost');
  } catch {
    return undefined;
  }
}

async function answer(service: Service, target: string): Promise<Answer> {
  const url = parseUrl(target);
  if (url === undefined) return [400, { error: 'The URL is malformed' }];
  const route = service.get(url.pathname);
  if (route === undefined) return [404, { error: `Ask for one of ${[...service.keys()].join(', ')}` }];
  try {
    return await route(url.searchParams);
  } catch (error) {
    // A truncated or failing file is an error for this request, and not the end of the process.
    return [error instanceof IllegalArgumentError ? 400 : 500, { error: String(error) }];
  }
}

// A file that is out of order is refused with an error, which quotes its warning.
process.removeAllListeners('warning').on('warning', ({ code, message }: NodeJS.ErrnoException) => {
  if (code !== 'NIO_UNSORTED') console.error(`[${code}] ${message}`);
});

try {
  const { path, port, lines } = JSON.parse(process.argv[2]) as ServerSettings;
  const service = await (lines === undefined ? serveRecords(path) : serveLines(path, lines));
  const server = createServer((request, response) => {
    void answer(service, request.url ?? '/').then(([status, body]) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(body)}\n`),
    );
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
} catch (error) {
  // The first process reports it, once for all servers.
  process.send?.((error as Error).message, () => process.exit(1));
}
