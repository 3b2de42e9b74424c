package api

import (
	"bytes"
	"encoding/json"
	"io"

	"github.com/danielgtaylor/huma/v2"
)

var formats = map[string]huma.Format{"application/json": jsonFormat, "json": jsonFormat}

// jsonFormat is huma's own, but for a failure to write: huma would panic because the client has gone.
var jsonFormat = huma.Format{
	Marshal: func(w io.Writer, value any) error {
		var encoded bytes.Buffer
		err := huma.DefaultJSONFormat.Marshal(&encoded, value)
		_, _ = encoded.WriteTo(w)
		return err
	},
	Unmarshal: json.Unmarshal,
}
