import { NativeSelect, SimpleGrid } from '@mantine/core';
import type { ReactNode } from 'react';
import type { FormState } from '../../widgets/form.js';
import { Panel } from '../../widgets/layout.js';
import { useVersions } from '../versions.js';
import type { Draft } from './draft.js';

/** A subscription that is not yet made is later than every version. */
export function VersionFields({
  form,
  createdAt = '9999',
}: {
  form: FormState<Draft>;
  createdAt?: string;
}): ReactNode {
  const { eventTypes, dataVersions } = form.values;
  const taken = useVersions({ eventTypes, dataVersions, createdAt });
  return (
    taken.length > 0 && (
      <Panel title="Versions">
        <SimpleGrid cols={{ base: 1, sm: 3 }}>
          {taken.map(([{ name, versions }, { dataVersion }]) => (
            <NativeSelect
              key={name}
              label={`Version of ${name}`}
              data={versions!.map((one) => one.dataVersion)}
              value={dataVersion}
              error={form.errorAt('dataVersions')}
              onChange={({ target }) => form.set('dataVersions', { ...dataVersions, [name]: target.value })}
            />
          ))}
        </SimpleGrid>
      </Panel>
    )
  );
}
