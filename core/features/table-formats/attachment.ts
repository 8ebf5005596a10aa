const NAME_LENGTH = 150;

/** A `Content-Disposition` for any name (RFC 6266). */
export function attachment(name: string, extension: string): string {
  const base = name.toLowerCase().endsWith(extension) ? name.slice(0, -extension.length) : name;
  const fileName = base.slice(0, NAME_LENGTH).replace(/[\\/:*?"<>|\p{C}]/gu, '_') + extension;

  const ascii = fileName.replace(/[^\x20-\x7e]|%/gu, '_');
  if (ascii === fileName) return `attachment; filename="${ascii}"`;

  const encoded = encodeURIComponent(fileName).replace(
    /['()]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16)}`,
  );
  return `attachment; filename="${ascii}"; filename*=UTF-8''${encoded}`;
}
