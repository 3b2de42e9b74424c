package shdata

import (
	"encoding/base64"
	"fmt"
	"math"
	"testing"
	"time"
)

func TestLocationPartsHaveTheirBinaryForms(t *testing.T) {
	t.Parallel()
	is := func(want string) func(string, error) {
		return func(text string, err error) {
			t.Helper()
			octets, _ := base64.StdEncoding.DecodeString(text)
			if got := fmt.Sprintf("% x", octets); err != nil || got != want {
				t.Errorf("got %s, %v; want %s", got, err, want)
			}
		}
	}
	is("62 f2 10 12 34 56 78")(CellGlobalID("26201", 0x1234, 0x5678))
	is("13 00 14 00 01 ff ff")(ServiceAreaID("310410", 1, 0xffff))
	is("21 63 54 ab cd")(LocationAreaID("123456", 0xabcd))
	is("00 f1 10 00 01 fe")(RoutingAreaID("00101", 1, 254))
	is("00 f1 10 00 01")(TrackingAreaID("00101", 1))
	is("00 f1 10 12 34 56")(TrackingAreaID5GS("00101", 0x123456))
	is("00 f1 10 0f ed cb a9")(EUTRANCellGlobalID("00101", 0xfedcba9))
	is("91 51 55 10 00 00 f1")(AddressString("+1 555 010 0001"))
	is("05 00 00 00 20")(CSGID(1))
	is("05 ff ff ff e0")(CSGID(1<<27 - 1))
	// TS 23.032 6.2: code 1 is 1 m, 2 is 2.1 m, 20 is 57.3 m and 127 is 1,806 km.
	is("10 40 00 00 40 00 00 00")(GeographicalInformation(45, 90, 0))
	is("10 c0 00 00 c0 00 00 01")(GeographicalInformation(-45, -90, 1))
	is("10 7f ff ff 80 00 00 02")(GeographicalInformation(90, 180, 2.1))
	is("10 00 00 00 ff ff ff 14")(GeographicalInformation(0, -0.00001, 52))
	is("10 ff ff ff 80 00 00 7f")(GeographicalInformation(-90, -180, 1_800_000))
}

func TestLocationPartsThatAreText(t *testing.T) {
	t.Parallel()
	if got, err := NRCellGlobalID("310410", 0x0225bd600); err != nil || got != "3104100225BD600" {
		t.Errorf("got %s, %v", got, err)
	}
	for offset, want := range map[time.Duration]string{0: "+0", time.Hour: "+4", 345 * time.Minute: "+23", -8 * time.Hour: "-32"} {
		if got, err := TimeZone(offset); err != nil || got != want {
			t.Errorf("TimeZone(%v) = %s, %v", offset, got, err)
		}
	}
}

func TestLocationPartsOutOfRangeAreRefused(t *testing.T) {
	t.Parallel()
	refused := func(want string) func(string, error) {
		return func(text string, err error) {
			t.Helper()
			wantError(t, text, err, want)
		}
	}
	refused("PLMN")(LocationAreaID("0010", 1))
	refused("PLMN")(NRCellGlobalID("00x01", 1))
	refused("cell id -1")(CellGlobalID("00101", 1, -1))
	refused("0 to 255")(RoutingAreaID("00101", 1, 256))
	refused("0 to 65535")(TrackingAreaID("00101", 1<<16))
	refused("0 to 268435455")(EUTRANCellGlobalID("00101", 1<<28))
	refused("0 to 68719476735")(NRCellGlobalID("00101", 1<<36))
	refused("0 to 134217727")(CSGID(1 << 27))
	refused("no digits")(AddressString(""))
	refused("latitude")(GeographicalInformation(math.NaN(), 0, 0))
	refused("longitude")(GeographicalInformation(0, 181, 0))
	refused("uncertainty")(GeographicalInformation(0, 0, -1))
	refused("uncertainty")(GeographicalInformation(0, 0, 2e6))
	refused("15 minutes")(TimeZone(10 * time.Minute))
	refused("24 hours")(TimeZone(-24 * time.Hour))
}
