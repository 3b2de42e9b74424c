package api

import (
	"encoding/json"
	"io"
	"strings"

	"github.com/danielgtaylor/huma/v2"
)

// readable undoes the escapes that would garble XML. An encoder's setting doesn't reach into values that marshal
// themselves. The first pair steps over an escaped backslash.
var readable = strings.NewReplacer(`\\`, `\\`, `\u003c`, "<", `\u003e`, ">", `\u0026`, "&")

var formats = map[string]huma.Format{"application/json": jsonFormat, "json": jsonFormat}

var jsonFormat = huma.Format{
	Marshal: func(w io.Writer, value any) error {
		encoded, err := json.Marshal(value)
		if err == nil {
			_, _ = io.WriteString(w, readable.Replace(string(encoded))+"\n") // huma would panic if the client has gone.
		}
		return err
	},
	Unmarshal: json.Unmarshal,
}
