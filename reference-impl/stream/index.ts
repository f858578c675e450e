export { EndOfStreamError, MalformedMessageError, MessageTooLargeError, StreamClosedError } from './errors.js';
export { type FrameOptions, frameCodec } from './frame-codec.js';
export type { NumberArray } from './number-array.js';
export { StreamReader, type StreamReaderOptions } from './reader.js';
export { type StringOptions, stringCodec } from './string-codec.js';
export type { Codec, Decoder, Encoder } from './transformer.js';
export { type StreamSink, StreamWriter, type StreamWriterOptions } from './writer.js';
