import { defineConfig } from 'vitest/config';

const test = {
  setupFiles: ['test/support/loopback-only.ts'],
  env: { AWS_EC2_METADATA_DISABLED: 'true' },
  testTimeout: 600_000,
  hookTimeout: 900_000,
};

export default defineConfig({
  test: {
    maxWorkers: 1,
    projects: [
      { test: { ...test, name: 'ric', include: ['test/counterparts/*.ric.ts'] } },
      {
        resolve: { alias: [{ find: /^\.\/dynamodb\.ts$/, replacement: `${import.meta.dirname}/moto-dynamodb.ts` }] },
        test: {
          ...test,
          name: 'moto',
          globalSetup: ['test/counterparts/moto-server.ts'],
          // Moto is too slow for the tests that race hundreds of calls.
          include: [
            'test/counterparts/*.moto.ts',
            'test/metering/{adjust-once,admin,budgets,outages,outcomes,rate-limits}.test.ts',
          ],
        },
      },
    ],
  },
});
