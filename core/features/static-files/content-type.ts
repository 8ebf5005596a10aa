import { getMimeType, mimes } from 'hono/utils/mime';
import { BINARY_TYPE } from '../../reply.ts';

const OFFICE = 'application/vnd.openxmlformats-officedocument';

/** Hono's, and the others that sites commonly hold. Browsers are told not to guess. */
const TYPES = {
  ...mimes,
  apng: 'image/apng',
  atom: 'application/atom+xml',
  docx: `${OFFICE}.wordprocessingml.document`,
  flac: 'audio/flac',
  m3u8: 'application/vnd.apple.mpegurl',
  m4a: 'audio/mp4',
  md: 'text/markdown; charset=utf-8',
  mov: 'video/quicktime',
  ogg: 'audio/ogg',
  pptx: `${OFFICE}.presentationml.presentation`,
  rss: 'application/rss+xml',
  vtt: 'text/vtt; charset=utf-8',
  wav: 'audio/wav',
  xlsx: `${OFFICE}.spreadsheetml.sheet`,
  xsl: 'application/xml; charset=utf-8',
  yaml: 'application/yaml',
  yml: 'application/yaml',
};

export function contentTypeOf(path: string): string {
  return getMimeType(path, TYPES) ?? BINARY_TYPE;
}
