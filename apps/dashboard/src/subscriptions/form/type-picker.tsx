import { Box, Checkbox, SimpleGrid, Stack, TagsInput, TextInput } from '@mantine/core';
import { IconSearch } from '@tabler/icons-react';
import { useState, type ReactNode } from 'react';
import { matchesType } from '#filter';
import { useCatalog } from '../../api/queries.js';
import { categoriesOf, type Listed } from '../../catalog/categories.js';
import type { FormState } from '../../widgets/form.js';
import { Empty, Panel } from '../../widgets/layout.js';
import { Loaded } from '../../widgets/loaded.js';
import { Mono, Status } from '../../widgets/marks.js';
import type { Draft } from './draft.js';

/** A box that a pattern holds ticked is disabled, but its label still matters. */
const LEGIBLE = { label: { color: 'inherit' } };

interface CategoryProps {
  category: string;
  types: Listed[];
  chosen: string[];
  onChange: (chosen: string[]) => void;
}

function Category({ category, types, chosen, onChange }: CategoryProps): ReactNode {
  const isChosen = ({ name }: Listed): boolean => chosen.some((pattern) => matchesType(pattern, name));
  // A box cannot take one type out of a pattern.
  const isImplied = ({ name }: Listed): boolean =>
    chosen.some((pattern) => pattern.endsWith('*') && matchesType(pattern, name));
  const choose = (some: Listed[], on: boolean): void => {
    const names = some.map(({ name }) => name.toLowerCase());
    onChange(
      on
        ? [...chosen, ...some.filter((type) => !isChosen(type)).map(({ name }) => name)]
        : chosen.filter((pattern) => !names.includes(pattern.toLowerCase())),
    );
  };
  const all = types.every(isChosen);
  return (
    <Box role="group" aria-label={category}>
      <Checkbox
        label={<strong>{category}</strong>}
        checked={all}
        indeterminate={!all && types.some(isChosen)}
        disabled={types.every(isImplied)}
        styles={LEGIBLE}
        onChange={() => choose(types, !all)}
      />
      <SimpleGrid
        cols={{ base: 1, sm: 2 }}
        spacing="xs"
        verticalSpacing="xs"
        mt="xs"
        ml={{ base: 'sm', sm: 'xl' }}
      >
        {types.map((type) => (
          <Checkbox
            key={type.name}
            description={type.description}
            checked={isChosen(type)}
            disabled={isImplied(type)}
            styles={LEGIBLE}
            label={
              <>
                <Mono>{type.name}</Mono> {type.status !== 'active' && <Status of={type.status} />}
              </>
            }
            onChange={({ target }) => choose([type], target.checked)}
          />
        ))}
      </SimpleGrid>
    </Box>
  );
}

export function TypePicker({ form }: { form: FormState<Draft> }): ReactNode {
  const [search, setSearch] = useState('');
  const chosen = form.values.eventTypes;
  const onChange = (types: string[]): void => form.set('eventTypes', types);
  const everything = (
    <Checkbox
      label="All events, present and future"
      checked={chosen.includes('*')}
      onChange={({ target }) =>
        onChange(target.checked ? ['*', ...chosen] : chosen.filter((type) => type !== '*'))
      }
    />
  );
  return (
    <Panel title="Event types" aside={everything}>
      <TagsInput
        label="Chosen types"
        description="Tick them below, or type a name or a pattern such as order.* and press Enter."
        splitChars={[',', ' ']}
        value={chosen}
        onChange={onChange}
        error={form.errorAt('eventTypes')}
      />
      <TextInput
        type="search"
        aria-label="Search event types"
        placeholder="Search event types"
        leftSection={<IconSearch size={16} />}
        value={search}
        onChange={({ target }) => setSearch(target.value)}
        onKeyDown={(event) => event.key === 'Enter' && event.preventDefault()}
      />
      <Loaded query={useCatalog()}>
        {(catalog) => {
          const categories = categoriesOf(catalog, search);
          return (
            <Stack className="panel" p="md" mah="22rem" style={{ overflowY: 'auto' }}>
              {categories.map(([category, types]) => (
                <Category
                  key={category}
                  category={category}
                  types={types}
                  chosen={chosen}
                  onChange={onChange}
                />
              ))}
              {categories.length === 0 && <Empty title="No event type matches" />}
            </Stack>
          );
        }}
      </Loaded>
    </Panel>
  );
}
