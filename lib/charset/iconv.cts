// CommonJS, because a plain `require` is the only lazy load that bundlers and file tracers follow.
interface IconvLite {
  decode(bytes: Buffer, encoding: string, options: { stripBOM: boolean }): string;
  encode(text: string, encoding: string): Buffer;
  getDecoder(
    encoding: string,
    options: { stripBOM: boolean },
  ): { write(bytes: Buffer): string; end(): string | undefined };
}

// eslint-disable-next-line @typescript-eslint/no-require-imports
export = (): IconvLite => require('iconv-lite') as IconvLite;
