import postgres from 'postgres';
import type { TestDatabase } from './database.ts';

/** Holds an advisory lock, so that a query which asks for it waits exactly as long as `work` runs. */
export async function whileLocked<T>({ url }: TestDatabase, key: number, work: () => Promise<T>): Promise<T> {
  const holder = postgres(url, { max: 1, connection: { application_name: 'test' } });
  try {
    await holder`select pg_advisory_lock(${key})`;
    return await work();
  } finally {
    await holder.end();
  }
}
