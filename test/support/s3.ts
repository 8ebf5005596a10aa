import { buildApp } from 'fauxqs';

/** An S3 server on a free local port, with one bucket. It does not check signatures. */
export async function startS3() {
  const app = buildApp({ logger: false });
  const url = `${await app.listen({ port: 0, host: '127.0.0.1' })}/bucket`;
  await fetch(url, { method: 'PUT' });

  return {
    url,
    async unfinishedUploads() {
      return (await (await fetch(`${url}?uploads`)).text()).match(/<UploadId>/g)?.length ?? 0;
    },
    close: () => app.close(),
  };
}
