package diameter

import (
	"encoding/json"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

func TestDescriptionHidesSecretsWhereverTheyAre(t *testing.T) {
	key := &Def{Name: "Key", Code: 900, Type: datatype.OctetStringType, Secret: true}
	item := &Def{Name: "Item", Code: 901, Type: datatype.GroupedType, Grammar: Grammar{Optional(key), Optional(LoadValue)}}
	unknown := &Def{Code: 902}
	tapped := Tapped{app: newApplication(Application{AVPs: []*Def{item}}), Message: Message{AVPs: AVPs{
		key.String("k"), item.Group(LoadValue.Uint64(7), nil, key.String("k")), FailedAVP.Group(key.String("k")),
		item.String("malformed"), unknown.String("k"), Class.String("\xff\x01"), UserName.String("al"),
	}}}
	got, err := json.Marshal(tapped.Describe(func(*Def, []byte) any { return nil }))
	const want = `[{"Key":"(secret)"},{"Item":[{"Load-Value":7},{"Key":"(secret)"}]},{"Failed-AVP":[{"Key":"(secret)"}]},` +
		`{"Item":"(9 bytes)"},{"AVP 902":"(1 bytes)"},{"Class":"0xff01"},{"User-Name":"al"}]`
	if err != nil || string(got) != want {
		t.Errorf("got %s and %v, want %s", got, err, want)
	}
}
