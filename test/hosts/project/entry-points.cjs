exports.core = require('nio-native');
exports.charset = require('nio-native/charset');
exports.io = require('nio-native/io');
exports.mime = require('nio-native/mime');
exports.net = require('nio-native/net');
