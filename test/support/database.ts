import { randomBytes } from 'node:crypto';
import postgres from 'postgres';

export interface TestDatabase {
  name: string;
  url: string;
  /** Runs any SQL, and gives the rows of a single statement as plain objects. */
  query(text: string, values?: unknown[]): Promise<Record<string, unknown>[]>;
  drop(): Promise<void>;
}

export async function createDatabase(sql = ''): Promise<TestDatabase> {
  const adminUrl = process.env.PGFRONT_TEST_DATABASE_URL as string;
  const name = `test_${randomBytes(6).toString('hex')}`;
  await asAdmin(adminUrl, `create database ${name} strategy file_copy`);

  const url = Object.assign(new URL(adminUrl), { pathname: name }).href;
  const client = postgres(url, { max: 4, onnotice: false, connection: { application_name: 'test' } });
  const query = async (text, values = []) => [...(await client.unsafe(text, values))];
  if (sql) await query(sql);

  async function drop() {
    await client.end({ timeout: 0 });
    await asAdmin(adminUrl, `drop database ${name} with (force)`);
  }
  return { name, url, query, drop };
}

async function asAdmin(url: string, text: string) {
  const admin = postgres(url, { max: 1, onnotice: false });
  await admin.unsafe(text).finally(() => admin.end());
}
