import { endianness } from 'node:os';

export const NATIVE_IS_LITTLE_ENDIAN = endianness() === 'LE';
