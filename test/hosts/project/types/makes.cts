import { ByteBuffer } from 'nio-native';

export const buffer = ByteBuffer.allocate(8);
