// Package migrations holds the database schema as goose SQL files.
package migrations

import "embed"

// Files are the migrations, applied in the order of their numeric prefixes.
//
//go:embed *.sql
var Files embed.FS
