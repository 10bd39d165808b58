import { startStandIns } from '../local/stand-ins/index.ts';
import { functionVariables } from '../local/variables.ts';
import { barePlatform } from './bare-platform.ts';
import { measureConfigReads } from './scale/config-reads.ts';

console.log(
  '| Teams | First read | Refresh, nothing changed | Refresh, one budget changed |\n| --- | --- | --- | --- |',
);
for (const teams of [100, 1000]) {
  const standIns = await startStandIns({ region: 'us-east-1', variables: {} });
  const platform = barePlatform(functionVariables({}, standIns.variables, {}));
  const cells = Object.values(await measureConfigReads(platform, teams)).map(
    ({ bytes, requests }) => `${bytes.toLocaleString('en')} bytes in ${requests} read${requests === 1 ? '' : 's'}`,
  );
  console.log(`| ${[teams.toLocaleString('en'), ...cells].join(' | ')} |`);
  await standIns.close();
}
