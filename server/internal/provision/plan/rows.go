package plan

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"reflect"
	"strings"
)

// rowKey identifies a row of any table that belongs to a subscriber. Each table uses the parts that it needs.
type rowKey struct {
	subscriber, public, private int64
	text                        string
}

// rows are some rows of one table, in the order in which they were added.
type rows[R any] struct {
	keys  []rowKey
	byKey map[rowKey]*R
}

func (r *rows[R]) add(key rowKey, row R) {
	if r.byKey == nil {
		r.byKey = map[rowKey]*R{}
	}
	r.keys, r.byKey[key] = append(r.keys, key), &row
}

// get returns the zero row if there is none.
func (r *rows[R]) get(key rowKey) (row R, found bool) {
	if p := r.byKey[key]; p != nil {
		return *p, true
	}
	return row, false
}

// columns names a table's columns for JSON. Each matches the field of the row's type that has the same letters.
type columns struct {
	names  []string
	fields [][]int
	keys   int // The first ones find the row.
}

func columnsOf[R any](keys string, others ...string) *columns {
	c := &columns{names: strings.Fields(keys + " " + strings.Join(others, " ")), keys: len(strings.Fields(keys))}
	for _, column := range c.names {
		letters := strings.ReplaceAll(column, "_", "")
		f, ok := reflect.TypeFor[R]().FieldByNameFunc(func(name string) bool { return strings.EqualFold(name, letters) })
		if !ok {
			panic("provision: no field for the column " + column)
		}
		c.fields = append(c.fields, f.Index)
	}
	return c
}

// patch returns a row's key, and the columns in which after differs from before.
func (c *columns) patch(before, after any) map[string]any {
	old, row := reflect.ValueOf(before), reflect.ValueOf(after)
	patch := map[string]any{}
	for i, column := range c.names {
		value := row.FieldByIndex(c.fields[i]).Interface()
		if i >= c.keys && reflect.DeepEqual(value, old.FieldByIndex(c.fields[i]).Interface()) {
			continue
		}
		if octets, ok := value.([]byte); ok && octets != nil {
			value = `\x` + hex.EncodeToString(octets)
		}
		patch[column] = value
	}
	return patch
}

// changes turn the stored rows of one table into the wanted ones.
type changes[R any] struct {
	inserts []R
	patches []map[string]any
	deletes []map[string]any
}

// diff compares the rows of the subscribers that are keys of changed, and marks those that differ.
func diff[R any](c *columns, stored, wanted *rows[R], changed map[int64]bool) (result changes[R]) {
	for _, key := range wanted.keys {
		switch old, row := stored.byKey[key], wanted.byKey[key]; {
		case old == nil:
			result.inserts = append(result.inserts, *row)
		case !reflect.DeepEqual(old, row):
			result.patches = append(result.patches, c.patch(*old, *row))
		default:
			continue
		}
		changed[key.subscriber] = true
	}
	for _, key := range stored.keys {
		if _, included := changed[key.subscriber]; included && wanted.byKey[key] == nil {
			old := *stored.byKey[key]
			result.deletes = append(result.deletes, c.patch(old, old))
			changed[key.subscriber] = true
		}
	}
	return result
}

// A step is a statement that is run later, and only if it has rows.
type step func(context.Context) error

func copyStep[R any](statement func(context.Context, []R) (int64, error), rows []R) step {
	return func(ctx context.Context) error {
		if len(rows) == 0 {
			return nil
		}
		_, err := statement(ctx, rows)
		return err
	}
}

func jsonStep[R any](statement func(context.Context, []byte) error, rows []R) step {
	return func(ctx context.Context) error {
		if len(rows) == 0 {
			return nil
		}
		encoded, err := json.Marshal(rows)
		if err != nil {
			return err
		}
		return statement(ctx, encoded)
	}
}

func run(ctx context.Context, steps ...step) error {
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}
