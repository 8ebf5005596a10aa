/** `HYPERDRIVE` for the default connection, and `HYPERDRIVE_<NAME>` for another. */
export function hyperdriveBinding(connection: string, defaultConnection: string): string {
  return connection === defaultConnection
    ? 'HYPERDRIVE'
    : `HYPERDRIVE_${connection.toUpperCase().replace(/\W/g, '_')}`;
}
