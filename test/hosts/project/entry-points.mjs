export * as core from 'nio-native';
export * as charset from 'nio-native/charset';
export * as io from 'nio-native/io';
export * as mime from 'nio-native/mime';
export * as net from 'nio-native/net';
