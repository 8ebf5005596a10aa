// Windows reads these as a drive or a data stream, drops a closing dot or space, and opens a device for these names.
const UNSAFE_SEGMENT = /[\\:\p{Cc}]|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/iu;

/** Whether a name means one file or folder, and the same one on every system. `.` and `..` do not. */
export function isPlainName(name: string): boolean {
  return name !== '' && !name.includes('/') && !UNSAFE_SEGMENT.test(name);
}

/** `relative` under `root`, or nothing when it is empty or could lead anywhere else. */
export function pathInside(root: string, relative: string): string | undefined {
  if (!relative.split('/').every(isPlainName)) return undefined;
  return root === '' || root.endsWith('/') ? root + relative : `${root}/${relative}`;
}
