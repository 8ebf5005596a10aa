import type { Bytes, Reply } from '../../reply.ts';

declare module '../../feature.ts' {
  interface Ports {
    assets: Assets;
  }
}

declare module '../../manifest.ts' {
  interface AppFeatures {
    staticFiles?: StaticFilesSettings;
  }
}

/** Where a bundle has its copy of the static files. */
export const BUNDLED_ASSETS = 'pgfront-assets';

export interface Assets {
  /** The file with exactly this path from the root, such as `/css/site.css`. No other spelling or link may find it. */
  find(path: string): Promise<Asset | undefined>;
}

export interface Asset {
  /** With its quotes. */
  etag: string;
  /** Where it is known, parts of the file can be read. */
  size?: number;
  read(start?: number, end?: number): Promise<ReadableStream<Bytes>>;
}

export interface StaticFilesSettings {
  /** From the project's folder. */
  root: string;
  authorizePaths: string[];
  redirect?: { path: string; returnKey?: string };
  templates?: TemplateSettings;
}

export interface TemplateSettings {
  paths: string[];
  headers: Reply['headers'];
  roleClaim: string;
  /** The placeholders for an antiforgery token and for the name of its form field. */
  tokenTag?: string;
  fieldNameTag?: string;
  /** Claims that are filled in even when the caller lacks them, each with the text that then stands for it. */
  claims: Record<string, string | null>;
  /** Environment variables, each with its default. */
  variables: Record<string, string | null>;
}
