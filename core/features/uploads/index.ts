import type { Feature, Step } from '../../feature.ts';
import { receiveFiles } from './receive.ts';
import { UploadTransaction } from './transaction.ts';

export const uploads: Feature = (app) => {
  const settings = app.manifest.features.uploads;
  if (!settings) return {};

  const transact: Step = async (call, next) => {
    const transaction = new UploadTransaction(app, call);
    try {
      const metadata = await receiveFiles(app, call, settings, transaction);
      for (const index of call.endpoint.features.upload?.metadataParameters ?? [])
        call.values[index] = metadata;

      return await transaction.finish((inner) => {
        if (settings.contextKey) inner.context.push([settings.contextKey, metadata]);
        return next(inner);
      });
    } finally {
      await transaction.close();
    }
  };

  return {
    name: 'uploads',
    steps: ({ features }) => (features.upload?.handlers.length ? { transact } : undefined),
  };
};
