"""Small files in each format that is read. All say the same two sentences, among much that must stay out."""

import io
import json
import tarfile
import zipfile
import zlib
from xml.sax.saxutils import escape, quoteattr

import openpyxl

from cribless.text.documents import Choices, parse_document
from cribless.text.textfile import read_packed
from cribless.text.unpack import Allowance, decompress

FIRST, SECOND = "Miko sanu peli.", "Rota vemu."
MEANT = "The goat has eaten."
SENTENCES = [["miko", "sanu", "peli"], ["rota", "vemu"]]


def read_document(path):
    allowance = Allowance(path, len(raw := read_packed(path)))
    return parse_document(decompress(raw, path, allowance), path, None, Choices(), allowance)


def elan(*tiers, media="tale.wav"):
    """A tier is a name, its (start, end, text) in seconds, and perhaps its parent's name and its type."""
    slots, body = [], []
    for name, entries, *more in tiers:
        parent, kind = (*more, "", "")[:2]
        body.append(f'<TIER TIER_ID={quoteattr(name)} LINGUISTIC_TYPE_REF="{kind}" PARENT_REF="{parent}">')
        for start, end, text in entries:
            slots += [start, end]
            body.append(
                f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="a{len(slots)}" '
                f'TIME_SLOT_REF1="t{len(slots) - 2}" TIME_SLOT_REF2="t{len(slots) - 1}">'
                f"<ANNOTATION_VALUE>{escape(text)}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>"
            )
        body.append("</TIER>")
    order = "".join(
        f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{t * 1000:.0f}"/>' for n, t in enumerate(slots)
    )
    return (
        f'<?xml version="1.0"?>\n<ANNOTATION_DOCUMENT><HEADER><MEDIA_DESCRIPTOR MEDIA_URL="file:///{media}"/>'
        f"</HEADER><TIME_ORDER>{order}</TIME_ORDER>\n{''.join(body)}</ANNOTATION_DOCUMENT>"
    )


def textgrid(**tiers):
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "0", "9", "<exists>", len(tiers)]
    for name, entries in tiers.items():
        lines += ['"IntervalTier"', f'"{name}"', 0, 9, len(entries)]
        lines += [item for start, end, text in entries for item in (start, end, f'"{text}"')]
    return "\n".join(map(str, lines))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook(write_only=True)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def pdf(*pages):
    """A page is its lines, or the bytes of its content stream."""
    kids = " ".join(f"{4 + 2 * n} 0 R" for n in range(len(pages)))
    objects = [
        b"<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>".encode(),
        b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
    ]
    for page in pages:
        if not isinstance(page, bytes):
            page = f"BT /F 12 Tf 14 TL 50 700 Td {' '.join(f'({line}) Tj T*' for line in page)} ET".encode()
        stream = zlib.compress(page)
        objects += [
            b"<< /Type /Page /Parent 2 0 R /Resources << /Font << /F 3 0 R >> >> /Contents %d 0 R >>"
            % (len(objects) + 2),
            b"<< /Filter /FlateDecode /Length %d >>\nstream\n%s\nendstream" % (len(stream), stream),
        ]
    content, table = b"%PDF-1.4\n", b"xref\n0 %d\n0000000000 65535 f \n" % (len(objects) + 1)
    for number, body in enumerate(objects, 1):
        table += b"%010d 00000 n \n" % len(content)
        content += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    ending = b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n"
    return content + table + ending % (len(objects) + 1, len(content))


def epub(**more):
    return zipped(
        {
            "mimetype": "application/epub+zip",
            "META-INF/container.xml": '<container><rootfile full-path="b/book.opf"/></container>',
            "b/book.opf": '<package xmlns="http://www.idpf.org/2007/opf"><item id="n" href="nav.xhtml" '
            'properties="nav"/><item id="2" href="a.xhtml"/><item id="1" href="z%20z.xhtml"/>'
            '<itemref idref="n"/><itemref idref="1"/><itemref idref="2"/></package>',
            "b/nav.xhtml": "<html><body><p>Contents</p></body></html>",
            "b/z z.xhtml": "<html><head><title>One</title></head><body>"
            '<p>Miko sanu<a epub:type="noteref">a</a>'
            f' peli.</p><div epub:type="footnote">{MEANT}</div></body></html>',
            "b/a.xhtml": f"<html><body><p>{SECOND}</p></body></html>",
        }
        | more
    )


def flex_words(sentence):
    glossed = '<word><item type="txt" lang="qaa-fonipa">ə</item><item type="txt" lang="qaa">{}</item>'
    glossed += '<morphemes><morph><item type="txt" lang="qaa">mi-</item></morph></morphemes>'
    glossed += '<item type="gls" lang="en">goat</item></word>'
    return "".join(map(glossed.format, sentence[:-1].split())) + '<word><item type="punct">.</item></word>'


SAID = [(0, 2, FIRST), (2, 4, SECOND)]
# The formats that give times: the first sentence lasts from 0 to 2 seconds, and the second from 2 to 4.
TIMED = {
    "ELAN": elan(
        ("ref@A", [(0, 2, "t.1"), (2, 4, "t.2")]), ("tx@A", SAID, "ref@A"), ("ft@A", [(0, 2, MEANT)])
    ),
    "TextGrid": textgrid(meaning=[(0, 2, MEANT)], ortho=SAID, phones=[(0, 1, "m")]),
    "FLEx": '<document><interlinear-text><item type="title" lang="en">Goat</item><paragraphs>'
    "<paragraph><phrases>"
    f'<phrase begin-time-offset="0" end-time-offset="2000"><item type="txt" lang="qaa">{FIRST}</item>'
    f'<words>{flex_words(FIRST)}</words><item type="gls" lang="en">{MEANT}</item></phrase>'
    f'<phrase begin-time-offset="2000" end-time-offset="4000"><words>{flex_words(SECOND)}</words></phrase>'
    "</phrases></paragraph></paragraphs></interlinear-text></document>",
    "Toolbox": "\\_sh v3.0 400 Text\n\n\\id Goat\n\\ref g.1\n\\ELANBegin 00:00:00.000\n"
    "\\ELANEnd 00:00:02.000\n"
    "\\tx Miko   sanu\n\\mb mi- ko sanu\n\\ge 3SG- eat goat\n\n\\tx peli.\n\\mb peli\n"
    "\\ft The goat\nhas eaten.\n\n"
    f"\\ref g.2\n\\ELANBegin 2\n\\ELANEnd 4\n\\tx {SECOND}\n\\nt Said twice.\n",
    "Pangloss": '<!DOCTYPE TEXT SYSTEM "Archive.dtd"><TEXT><HEADER><TITLE>Goat</TITLE></HEADER>'
    f'<S><AUDIO start="0" end="2"/><FORM kindOf="phono">{FIRST}</FORM><FORM kindOf="phone">miːko</FORM>'
    f'<TRANSL xml:lang="en">{MEANT}</TRANSL><W><FORM kindOf="phono">Miko</FORM></W></S>'
    '<S><AUDIO start="2" end="4"/><W><M><FORM kindOf="phono">Ro</FORM></M><M>'
    '<FORM kindOf="phono">ta</FORM></M>'
    '</W><W><FORM kindOf="phono">vemu.</FORM><TRANSL>go</TRANSL></W></S></TEXT>',
    "CHAT": "@UTF8\n@Begin\n@Participants:\tEVA Adult, JON Adult\n*EVA:\tMiko &=coughs sanu@s (.)\n"
    f"\tpeli [% slowly] . \x150_2000\x15\n%eng:\t{MEANT}\n*JON:\tRota vemu . \x152000_4000\x15\n@End\n",
    "Transcriber": '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE Trans SYSTEM "trans-14.dtd"><Trans>'
    '<Speakers><Speaker id="s1" name="Eva"/><Speaker id="s2" name="Jon"/></Speakers><Episode><Section>'
    '<Turn speaker="s1 s2" startTime="0" endTime="4"><Sync time="0"/>'
    '<Who nb="1"/>Miko <Event desc="cough"/>sanu'
    f'<Comment desc="slowly"/> peli.<Sync time="2"/><Who nb="2"/>{SECOND}</Turn></Section></Episode></Trans>',
    "Audacity labels": f"0.000000\t2.000000\t{FIRST}\n\\\t100.0\t900.0\n2,000000\t4,000000\t{SECOND}\n",
    "ELAN's export": f"tx\tEva\t00:00:00.000\t0.0\t00:00:02.000\t2.0\t00:00:02.000\t2.0\t{FIRST}\n"
    f"tx\tEva\t00:00:02.000\t2.0\t00:00:04.000\t4.0\t00:00:02.000\t2.0\t{SECOND}\n"
    f"ft\t\t00:00:00.000\t0.0\t00:00:02.000\t2.0\t00:00:02.000\t2.0\t{MEANT}\n",
    "ELAN's export, by column": '"#file:///tale.eaf -- today"\n\nBegin Time - msec\tEnd Time - msec\tft\ttx\n'
    f"0\t2000\t{MEANT}\t{FIRST}\n2000\t4000\t\t{SECOND}\n",
}
WRITTEN = {
    "CoNLL-U": f"# text = {FIRST}\n# text_en = {MEANT}\n1\tMiko\tko\tVERB\t_\t_\t0\troot\t_\t_\n\n"
    + "".join(
        f"{row}\t_\tX\t_\t_\t_\t_\t_\t_\n" for row in ("1-2\tRota", "1\tRo", "2\tta", "2.1\tis", "3\tvemu")
    ),
    "USFM": "\\id JON A draft\n\\h Jonah\n\\mt1 Jonah\n\\ip An opening.\n\\c 1\n\\s1 The goat\n"
    "\\r (Mark 1:1)\n"
    '\\p\n\\v 1 Miko \\w sanu|lemma="goat"\\w*\\f + \\fr 1:1 \\ft Or sheep.\\f*\n\\q1 \\nd peli\\nd*.\n'
    "\\s Later\n\\v 2Rota \\x - \\xt Mark 2\\x*vemu.\n\\id GLO\n\\p Goat: an animal.\n",
    "USX": '<usx><book code="JON" style="id">A draft</book><para style="mt1">Jonah</para>'
    '<chapter number="1"/>'
    '<para style="s1">The goat</para><para style="p"><verse number="1"/>Miko <char style="w">sanu</char>'
    '<note style="f"><char style="ft">Or sheep.</char></note> peli.<verse eid="JON 1:1"/><verse number="2"/>'
    f'{SECOND}<char style="rq">Mark 2</char></para></usx>',
    "OSIS": '<osis xmlns="urn:osis"><osisText><header><work><title>Bible</title></work></header>'
    '<div type="book">'
    '<title>Jonah</title><p>An opening.</p><p><verse sID="1"/>Miko <w lemma="goat">sanu</w>'
    "<note>Or sheep.</note>"
    f' peli.<verse eID="1"/></p><verse osisID="2">{SECOND}</verse></div></osisText></osis>',
    "A verse to a line": f"1 Kings 3:9\t{FIRST}\n1 Kings 3:10\t{SECOND}\n",
    "Numbered verses": f"¹{FIRST}2{SECOND}",
    "Kaldi text": f"eva_01 {FIRST}\neva_02 {SECOND}\n",
    "CSV": f'My sentences\n\nid,Text,Translation\n1,"Miko, sanu peli.",{MEANT}\n2,{SECOND},\n',
    "TSV": f"7\tclip_1.mp3\t{FIRST}\n8\tclip_2.mp3\t{SECOND}\n",
    "JSON": "\n".join(
        json.dumps({"url": "x", "meta": {"title": "Goat"}, "text": s}) for s in (FIRST, SECOND)
    ),
    "MediaWiki": '<mediawiki xmlns="urn:wiki"><siteinfo><namespaces><namespace key="14">Grupo</namespace>'
    "</namespaces></siteinfo><page><title>Talk:A</title><ns>1</ns><revision><text>Hello.</text>"
    "</revision></page>"
    "<page><title>B</title><redirect/><revision><text>#REDIRECT [[A]]</text></revision></page>"
    "<page><title>A</title><revision><text>Old.</text></revision><revision><text>{{Box|a={{b}}}}\n"
    "[[Bildo:a.jpg|thumb|A [[goat]]]]'''Miko''' [[goat|san]]u&lt;ref&gt;A book&lt;/ref&gt; peli.\n"
    "== Notes ==\n"
    "* A list\n{|\n| A cell\n|}\nRota&amp;nbsp;vemu. [[Grupo:Goats]]\n[[en:Goat]]</text></revision></page>"
    "</mediawiki>",
}
PACKED = {
    "EPUB": epub(),
    "PDF": pdf(["Miko sa-", "nu peli.", "1"], [SECOND, "2"]),
    "XLSX": workbook(
        [["My sentences"], ["No", "Sentence", "Gloss"], [1, FIRST, MEANT], [2, SECOND]], [[1, 2]]
    ),
}
FORMATS = {name: text.encode() for name, text in (TIMED | WRITTEN).items()} | PACKED
