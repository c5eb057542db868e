import type { ByteBuffer } from 'nio-native';
import { buffer } from './makes.cjs';

using same: ByteBuffer = buffer;
console.log(same.capacity());
