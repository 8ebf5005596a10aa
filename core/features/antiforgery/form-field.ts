/** A form's token must stand within this many bytes of its start, so that an upload is not held in memory for it. */
const SEARCHED_BYTES = 64 * 1024;

/** The token in a field of a form. The request's own body stays unread. */
export async function readFormToken(request: Request, field: string): Promise<string | undefined> {
  const type = request.headers.get('content-type') ?? '';
  if (/^application\/x-www-form-urlencoded/i.test(type)) {
    return new URLSearchParams(await readStart(request)).get(field) ?? undefined;
  }
  if (!/^multipart\/form-data/i.test(type)) return undefined;

  const fields = (await readStart(request)).matchAll(
    /; *name="?([^"\r\n;]{1,200})"?\r\n(?:.{1,200}\r\n){0,4}\r\n(.*)\r\n/gi,
  );
  return Array.from(fields).find(([, name]) => name === field)?.[2];
}

async function readStart(request: Request): Promise<string> {
  // It has been read as JSON, to choose among overloads.
  if (request.bodyUsed) return '';

  const reader = request.clone().body?.getReader();
  if (!reader) return '';

  const decoder = new TextDecoder();
  let text = '';
  while (text.length < SEARCHED_BYTES) {
    const { done, value } = await reader.read();
    if (done) break;
    text += decoder.decode(value, { stream: true });
  }

  // Cancelling a copy settles only when the original has ended too.
  reader.cancel().catch(() => {});
  return text.slice(0, SEARCHED_BYTES);
}
