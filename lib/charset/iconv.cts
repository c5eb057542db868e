// CommonJS, because a plain `require` is the only lazy load that bundlers and file tracers follow.
interface IconvLite {
  decode(bytes: Buffer, encoding: string, options: { stripBOM: boolean }): string;
  encode(text: string, encoding: string): Buffer;
}

// eslint-disable-next-line @typescript-eslint/no-require-imports
export = (): IconvLite => require('iconv-lite') as IconvLite;
