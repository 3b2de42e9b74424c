package shdata

import (
	"bytes"
	"maps"
	"slices"
	"time"
)

// Marshal returns the document as UTF-8 XML in the schema's order. ServiceData and IFCs are copied as they are, so
// they must have been checked; all other text is escaped.
func (d *Document) Marshal() []byte {
	w := writers.Get().(*writer)
	defer w.release()
	w.raw(standardDeclaration)
	w.element("Sh-Data", func() { w.shData(d) })
	return bytes.Clone(w.buf)
}

// IsEmpty reports whether d is nil, or Marshal would write nothing inside Sh-Data. The marks for unavailable and
// removed data count as content.
func (d *Document) IsEmpty() bool {
	if d == nil {
		return true
	}
	if len(d.RepositoryData) > 0 {
		return false
	}
	w := writers.Get().(*writer)
	defer w.release()
	w.shData(d)
	return len(w.buf) == 0
}

// The nesting in this file is that of TS 29.328 table D.2.

func (w *writer) shData(d *Document) {
	optional(w, "PublicIdentifiers", d.PublicIdentifiers, w.identities)
	for i := range d.RepositoryData {
		optional(w, "RepositoryData", &d.RepositoryData[i], w.repositoryData)
	}
	w.wrapper("Sh-IMS-Data", func() { w.imsData(d) })
	optional(w, "CSLocationInformation", d.CSLocation, w.csLocation)
	optional(w, "PSLocationInformation", d.PSLocation, w.psLocation)
	optionalNumber(w, "CSUserState", d.CSUserState)
	optionalNumber(w, "PSUserState", d.PSUserState)
	w.extension(func() {
		optional(w, "RegisteredIdentities", d.RegisteredIdentities, w.identities)
		optional(w, "ImplicitIdentities", d.ImplicitIdentities, w.identities)
		optional(w, "AllIdentities", d.AllIdentities, w.identities)
		optional(w, "AliasIdentities", d.AliasIdentities, w.identities)
		w.extension(func() {
			optional(w, "DeletedIdentities", d.DeletedIdentities, w.identities)
			w.extension(func() {
				optional(w, "TADSinformation", d.TADS, w.tads)
				w.extension(func() { w.shDataExtension4(d) })
			})
		})
	})
}

func (w *writer) shDataExtension4(d *Document) {
	optionalNumber(w, "EPSUserState", d.EPSUserState)
	optional(w, "EPSLocationInformation", d.EPSLocation, w.epsLocation)
	w.extension(func() {
		w.keepIfEmptied(d, RefIMSPrivateUserIdentity)
		w.optionalText("IMSI", d.IMSI)
		optional(w, "TWANLocationInformation", d.TWANLocation, w.twanLocation)
		w.texts("IMSPrivateUserIdentity", d.PrivateIdentities)
		w.extension(func() {
			w.optionalText("IMEISV", d.IMEISV)
			w.extension(func() {
				optional(w, "Sh-5GSLocationInformation", d.FiveGSLocation, w.fiveGSLocation)
				optionalNumber(w, "Sh-5GSUserState", d.FiveGSUserState)
			})
		})
	})
}

func (w *writer) imsData(d *Document) {
	w.optionalText("SCSCFName", d.SCSCFName)
	optional(w, "IFCs", d.IFCs, func(ifcs *IFCs) {
		for _, xml := range ifcs.XML {
			w.raw(xml)
		}
	})
	optionalNumber(w, "IMSUserState", d.IMSUserState)
	optional(w, "ChargingInformation", d.ChargingInformation, w.charging)
	w.extension(func() {
		w.keepIfEmptied(d, RefPSIActivation)
		w.optionalBit("PSIActivation", d.PSIActive)
		w.extension(func() {
			w.keepIfEmptied(d, RefDSAI)
			for _, dsai := range d.DSAI {
				w.element("DSAI", func() {
					w.text("DSAI-Tag", dsai.Tag)
					w.bit("DSAI-Value", !dsai.Active) // Unlike PSIActivation, 0 is active.
				})
			}
			w.extension(func() { w.imsDataExtension3(d) })
		})
	})
}

func (w *writer) imsDataExtension3(d *Document) {
	w.keepIfEmptied(d, RefServiceLevelTraceInfo)
	w.keepIfEmptied(d, RefServicePriorityLevel)
	w.optionalText("ServiceLevelTraceInfo", d.ServiceLevelTraceInfo)
	w.optionalText("IPv4Address", d.IPv4Address)
	w.optionalText("IPv6Prefix", d.IPv6Prefix)
	w.optionalText("IPv6InterfaceIdentifier", d.IPv6InterfaceIdentifier)
	optionalNumber(w, "ServicePriorityLevel", d.ServicePriorityLevel)
	optional(w, "UEReachabilityForIP", d.UEReachabilityForIP, w.reachability)
	optional(w, "SMSRegistrationInfo", d.SMSRegistrationInfo, func(sms *SMSRegistrationInfo) {
		w.text("IP-SM-GW-Number", sms.IPSMGWNumber)
		w.extension(func() { w.textIfSet("SCAddress", sms.SCAddress) })
	})
	w.extension(func() { w.imsDataExtension4(d) })
}

func (w *writer) imsDataExtension4(d *Document) {
	w.keepIfEmptied(d, RefUESRVCCCapability)
	w.keepIfEmptied(d, RefExtendedPriority)
	w.optionalText("STN-SR", d.STNSR)
	w.optionalBit("UE-SRVCC-Capability", d.SRVCCCapable)
	for _, priority := range d.ExtendedPriority {
		w.element("ExtendedPriority", func() {
			w.text("PriorityNamespace", priority.Namespace)
			w.text("PriorityLevel", priority.Level)
		})
	}
	w.optionalText("CSRN", d.CSRN)
	w.extension(func() {
		optional(w, "ReferenceLocationInformation", d.ReferenceLocation, func(l *ReferenceLocation) {
			w.textIfSet("AccessType", l.AccessType)
			w.textIfSet("AccessInfo", l.AccessInfo)
			w.textIfSet("AccessValue", l.AccessValue)
		})
		w.extension(func() {
			w.extension(func() {
				w.keepIfEmptied(d, RefUE5GSRVCCCapability)
				w.optionalBit("UE-5G-SRVCC-Capability", d.SRVCC5GCapable)
			})
		})
	})
}

func (w *writer) keepIfEmptied(d *Document, reference Reference) {
	if slices.Contains(d.Emptied, reference) {
		w.keep()
	}
}

func (w *writer) identities(ids *Identities) {
	w.texts("IMSPublicIdentity", ids.Identities)
	w.texts("MSISDN", ids.MSISDNs)
	w.extension(func() {
		optionalNumber(w, "IdentityType", ids.IdentityType)
		w.textIfSet("WildcardedPSI", ids.WildcardedPSI)
		w.extension(func() {
			w.textIfSet("WildcardedIMPU", ids.WildcardedIMPU)
			w.extension(func() { w.identitiesExtension3(ids) })
		})
	})
}

func (w *writer) identitiesExtension3(ids *Identities) {
	for _, number := range ids.ExtendedMSISDNs {
		w.element("ExtendedMSISDN", func() {
			w.text("MSISDN", number.MSISDN)
			w.bit("MSISDNType", number.Additional)
		})
	}
	w.extension(func() {
		for _, enhanced := range ids.Enhanced {
			w.element("EnhancedIMSPublicIdentifiers", func() {
				w.text("IMSPublicIdentity", enhanced.Identity)
				w.number("IdentityType", int(enhanced.Type))
			})
		}
	})
}

func (w *writer) repositoryData(r *RepositoryData) {
	w.text("ServiceIndication", r.ServiceIndication)
	w.number("SequenceNumber", r.SequenceNumber)
	if r.ServiceData == nil {
		return
	}
	w.raw("<ServiceData")
	if namespaces := r.ServiceData.Namespaces; len(namespaces) > 0 {
		for _, prefix := range slices.Sorted(maps.Keys(namespaces)) {
			w.raw(" ")
			w.escape(DeclarationName(prefix))
			w.raw(`="`)
			w.escape(namespaces[prefix])
			w.raw(`"`)
		}
	}
	w.raw(">")
	w.raw(r.ServiceData.XML)
	w.close("ServiceData")
}

func (w *writer) charging(c *ChargingInformation) {
	w.textIfSet("PrimaryEventChargingFunctionName", c.PrimaryEvent)
	w.textIfSet("SecondaryEventChargingFunctionName", c.SecondaryEvent)
	w.textIfSet("PrimaryChargingCollectionFunctionName", c.PrimaryCollection)
	w.textIfSet("SecondaryChargingCollectionFunctionName", c.SecondaryCollection)
}

func (w *writer) reachability(r *UEReachability) {
	at := func(name string, reachable bool) {
		if reachable {
			w.number(name, 0) // REACHABLE is the only value.
		}
	}
	at("UEIPReachabilityMME", r.MME)
	w.extension(func() {
		at("UEIPReachabilitySGSN", r.SGSN)
		w.extension(func() {
			at("UEIPReachabilityAMF3GPP", r.AMF3GPP)
			at("UEIPReachabilityAMFnon3GPP", r.AMFNon3GPP)
		})
	})
}

func (w *writer) tads(t *TADS) {
	w.number("IMSVoiceOverPSSessionSupport", int(t.VoiceOverPS))
	optionalNumber(w, "RATtype", t.RATType)
	w.extension(func() {
		if !t.LastUEActivityAt.IsZero() {
			w.text("LastUEActivityTime", t.LastUEActivityAt.UTC().Format(time.RFC3339))
		}
		w.extension(func() { optionalNumber(w, "AccessType", t.AccessType) })
	})
}
