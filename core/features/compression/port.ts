import type { Bytes } from '../../reply.ts';

declare module '../../feature.ts' {
  interface Ports {
    /** Absent where the platform compresses by itself. A runtime may lack an encoding. */
    compressors: Partial<Record<Encoding, Compressor>>;
  }
}

declare module '../../manifest.ts' {
  interface AppFeatures {
    compression?: CompressionSettings;
  }
}

export type Encoding = 'zstd' | 'br' | 'gzip';

/** Each chunk that goes in comes out at once, so that a stream stays one. */
export type Compressor = (level: number) => TransformStream<Bytes, Bytes>;

export interface CompressionSettings {
  /** The preferred one first. */
  encodings: { name: Encoding; level: number }[];
  overHttps: boolean;
  includeTypes: string[];
  excludeTypes: string[];
}
