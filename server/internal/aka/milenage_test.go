package aka

import (
	"encoding/hex"
	"fmt"
	"testing"
)

func octets(t *testing.T, digits string) []byte {
	t.Helper()
	b, err := hex.DecodeString(digits)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// These are three test sets of TS 35.208. AUTN is SQN xor f5, AMF and f1.
func TestVectorsAreThoseOfTheConformanceData(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		k, op, opc, rand, amf string
		sqn, f5               int64
		f1, f2, f3, f4        string
	}{
		{
			"465b5ce8b199b49faa5f0a2ee238a6bc", "cdc202d5123e20f62b6d676ac72cb318", "cd63cb71954a9f4e48a5994e37a02baf",
			"23553cbe9637a89d218ae64dae47bf35", "b9b9", 0xff9bb4d0b607, 0xaa689c648370,
			"4a9ffac354dfafb3", "a54211d5e3ba50bf", "b40ba9a3c58b2a05bbf0d987b21bf8cb", "f769bcd751044604127672711c6d3441",
		},
		{
			"0396eb317b6d1c36f19c1c84cd6ffd16", "ff53bade17df5d4e793073ce9d7579fa", "53c15671c60a4b731c55b4a441c0bde2",
			"c00d603103dcee52c4478119494202e8", "af17", 0xfd8eef40df7d, 0xc47783995f72,
			"5df5b31807e258b0", "d3a628ed988620f0", "58c433ff7a7082acd424220f2b67c556", "21a8c1f929702adb3e738488b9f5c5da",
		},
		{
			"fec86ba6eb707ed08905757b1bb44b8f", "dbc59adcb6f9a0ef735477b7fadf8374", "1006020f0a478bf6b699f15c062e42b3",
			"9f7c8d021accf4db213ccff0c7f71a6a", "725c", 0x9d0277595ffc, 0x33484dc2136b,
			"9cabc3e99baf7281", "8011c48c0c214ed2", "5dbdbb2954e8f3cde665b046179a5098", "59a92d3b476a0443487055cf88b2307b",
		},
	} {
		for _, operator := range [][2][]byte{{octets(t, c.op), nil}, {nil, octets(t, c.opc)}} {
			card, err := NewSIM(octets(t, c.k), operator[0], operator[1], octets(t, c.amf))
			if err != nil {
				t.Fatal(err)
			}
			vector, err := card.Vector(octets(t, c.rand), c.sqn)
			if err != nil {
				t.Fatal(err)
			}
			got := fmt.Sprintf("RAND %x, AUTN %x, XRES %x, CK %x, IK %x", vector.RAND, vector.AUTN, vector.XRES, vector.CK, vector.IK)
			want := fmt.Sprintf("RAND %s, AUTN %012x%s%s, XRES %s, CK %s, IK %s", c.rand, c.sqn^c.f5, c.amf, c.f1, c.f2, c.f3, c.f4)
			if got != want {
				t.Errorf("K %s:\n got %s\nwant %s", c.k, got, want)
			}
		}
	}
}
