export { fileSink, type FileSink } from './file-sink.js';
export type { FileSinkOptions } from './file-sink.options.js';
export type { LogArchive } from './log-archive.js';
