package shdata

import (
	"encoding/base64"
	"fmt"
	"math"
	"strings"
	"time"

	"pghss/server/identity"
)

// The functions of this file turn the readable parts of a location into the text of an element of TS 29.328 table
// D.1. A plmn is the three digits of the MCC followed by the two or three of the MNC.

// CellGlobalID encodes a GERAN cell (TS 29.002 CellGlobalIdOrServiceAreaIdFixedLength).
func CellGlobalID(plmn string, lac, ci int) (string, error) {
	return inPLMN(plmn, locationAreaCode(lac), code{"cell id", int64(ci), 16})
}

// ServiceAreaID encodes a UTRAN service area, which has the layout of a cell.
func ServiceAreaID(plmn string, lac, sac int) (string, error) {
	return inPLMN(plmn, locationAreaCode(lac), code{"service area code", int64(sac), 16})
}

// LocationAreaID encodes a location area (TS 29.002 LAIFixedLength).
func LocationAreaID(plmn string, lac int) (string, error) {
	return inPLMN(plmn, locationAreaCode(lac))
}

// RoutingAreaID encodes a routing area (TS 29.002 RAIdentity).
func RoutingAreaID(plmn string, lac, rac int) (string, error) {
	return inPLMN(plmn, locationAreaCode(lac), code{"routing area code", int64(rac), 8})
}

// TrackingAreaID encodes an EPS tracking area (TS 29.002 TA-Id).
func TrackingAreaID(plmn string, tac int) (string, error) {
	return inPLMN(plmn, code{"tracking area code", int64(tac), 16})
}

// TrackingAreaID5GS encodes a 5GS tracking area, whose code has three octets (TS 29.002 NR-TA-Id).
func TrackingAreaID5GS(plmn string, tac int) (string, error) {
	return inPLMN(plmn, code{"tracking area code", int64(tac), 24})
}

// EUTRANCellGlobalID encodes an E-UTRAN cell (TS 29.002 E-UTRAN-CGI, laid out in TS 29.274 8.21.5).
func EUTRANCellGlobalID(plmn string, eci int) (string, error) {
	return inPLMN(plmn, code{"E-UTRAN cell id", int64(eci), 28})
}

// NRCellGlobalID encodes an NR cell. Unlike the others it is text: the PLMN, then nine hexadecimal digits.
func NRCellGlobalID(plmn string, nci int64) (string, error) {
	if err := checkPLMN(plmn); err != nil {
		return "", err
	}
	if err := (code{"NR cell id", nci, 36}).check(); err != nil {
		return "", err
	}
	return fmt.Sprintf("%s%09X", plmn, nci), nil
}

// AddressString encodes a node's international E.164 number (TS 29.002 ISDN-AddressString).
func AddressString(number string) (string, error) {
	digits, err := identity.ParseMSISDN(number)
	if err != nil {
		return "", err
	}
	const internationalE164 = 0x91
	return encodeBase64(append([]byte{internationalE164}, identity.EncodeTBCD(digits)...)), nil
}

// CSGID encodes a closed subscriber group as the contents of a BER BIT STRING: the count of unused bits, then the 27
// bits of the id.
func CSGID(id int) (string, error) {
	const bits, unused = 27, 5
	if err := (code{"CSG id", int64(id), bits}).check(); err != nil {
		return "", err
	}
	return encodeBase64(appendBigEndian([]byte{unused}, int64(id)<<unused, 4)), nil
}

// GeographicalInformation encodes an ellipsoid point with an uncertainty circle (TS 23.032 6.1, 6.2 and 7.3.2). North
// and east are positive degrees. The radius is rounded up, so that no more is claimed than is known.
func GeographicalInformation(latitude, longitude, uncertaintyMetres float64) (string, error) {
	const shape, south, maxUncertaintyCode = 0x10, 1 << 23, 127
	// The small term keeps a radius that is exactly on a step from rounding to the next.
	k := math.Ceil(math.Log1p(uncertaintyMetres/10)/math.Log(1.1) - 1e-9)
	switch {
	case math.IsNaN(latitude) || math.Abs(latitude) > 90:
		return "", fmt.Errorf("latitude %v is not from -90 to 90", latitude)
	case math.IsNaN(longitude) || math.Abs(longitude) > 180:
		return "", fmt.Errorf("longitude %v is not from -180 to 180", longitude)
	case math.IsNaN(uncertaintyMetres) || uncertaintyMetres < 0 || k > maxUncertaintyCode:
		return "", fmt.Errorf("uncertainty %v m is not from 0 to about 1,800 km", uncertaintyMetres)
	}
	n := min(int64(math.Abs(latitude)/90*(1<<23)), 1<<23-1)
	if latitude < 0 {
		n |= south
	}
	octets := appendBigEndian(append(make([]byte, 0, 8), shape), n, 3)
	octets = appendBigEndian(octets, int64(math.Floor(longitude/360*(1<<24))), 3)
	return encodeBase64(append(octets, byte(k))), nil
}

// TimeZone encodes how far local time, summer time included, is ahead of UTC (TS 29.272 7.3.163).
func TimeZone(offset time.Duration) (string, error) {
	const unit = 15 * time.Minute
	if offset%unit != 0 || offset.Abs() >= 24*time.Hour {
		return "", fmt.Errorf("time zone offset %v is not a multiple of 15 minutes below 24 hours", offset)
	}
	return fmt.Sprintf("%+d", int(offset/unit)), nil
}

// code is an unsigned number that must fit a width.
type code struct {
	name  string
	value int64
	bits  int
}

func locationAreaCode(lac int) code { return code{"location area code", int64(lac), 16} }

func (c code) check() error {
	if limit := int64(1)<<c.bits - 1; c.value < 0 || c.value > limit {
		return fmt.Errorf("%s %d is not from 0 to %d", c.name, c.value, limit)
	}
	return nil
}

func checkPLMN(plmn string) error {
	if len(plmn) < 5 || len(plmn) > 6 || strings.Trim(plmn, decimalDigits) != "" {
		return fmt.Errorf("PLMN %q is not the 5 or 6 digits of an MCC and an MNC", plmn)
	}
	return nil
}

// inPLMN encodes a PLMN (TS 29.272 7.3.9) followed by codes, each in whole octets.
func inPLMN(plmn string, codes ...code) (string, error) {
	if err := checkPLMN(plmn); err != nil {
		return "", err
	}
	thirdMNCDigit := byte(0xf)
	if len(plmn) == 6 {
		thirdMNCDigit = plmn[5]
	}
	octets := append(make([]byte, 0, 8), plmn[1]<<4|plmn[0]&0xf, thirdMNCDigit<<4|plmn[2]&0xf, plmn[4]<<4|plmn[3]&0xf)
	for _, c := range codes {
		if err := c.check(); err != nil {
			return "", err
		}
		octets = appendBigEndian(octets, c.value, (c.bits+7)/8)
	}
	return encodeBase64(octets), nil
}

func appendBigEndian(out []byte, value int64, octets int) []byte {
	for i := octets - 1; i >= 0; i-- {
		out = append(out, byte(value>>(8*i)))
	}
	return out
}

func encodeBase64(octets []byte) string { return base64.StdEncoding.EncodeToString(octets) }
