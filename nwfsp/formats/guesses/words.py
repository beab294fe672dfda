"""What headings and names mean, in English, German, French, Spanish, Portuguese and Italian.

The lists are evidence, never the only defence: the rules in `columns` and `direction` also look at the values.
"""

import re
import unicodedata
from functools import lru_cache

from nwfsp.formats.cells.units import split_basis, split_unit


def set_of(text: str) -> frozenset[str]:
    """The words of a text."""
    return frozenset(text.split())


JOB = set_of("""job jobs order orders batch lot task tasks item items part parts piece workpiece wo po auftrag auftrage
    los charge teil werkstuck commande commandes ordre tache taches travail of pedido pedidos orden trabajo trabajos
    tarea tareas lote pieza ordem tarefa tarefas trabalho encomenda peca ordine ordini commessa lavoro lavori lotto
    pezzo""")
NAME = set_of("name names nom nombre nome bezeichnung designation")
PRODUCT = set_of("""product products family produkt familie produktfamilie produit famille producto familia produto
    prodotto famiglia""")
MACHINE = set_of("""machine machines mach mc stage stages station stations workstation workcenter workcentre resource
    center centre equipment maschine maschinen stufe arbeitsplatz anlage poste etage maquina maquinas etapa estacion
    estacao estagio recurso macchina macchine stazione stadio risorsa""")
STEP = set_of("""operation operations op step steps process sequence seq vorgang arbeitsgang schritt reihenfolge etape
    operacion paso proceso secuencia operacao passo processo sequencia operazione fase sequenza""")
TIME = set_of("""time times duration durations processing proc pt runtime zeit zeiten dauer bearbeitungszeit
    bearbeitungszeiten prozesszeit prozesszeiten temps duree durees tiempo tiempos duracion tempo tempos duracao tempi
    durata durate""")
SETUP = set_of("""setup setups changeover changeovers ssd sdst rusten rustzeit rustzeiten ruestzeit ruestzeiten
    rustmatrix umrustung umrustzeit umrustzeiten reglage reglages changement changements preparacion cambio cambios
    preparacao troca trocas attrezzaggio attrezzaggi""")
FROM = set_of("from previous prev predecessor before von vorganger de depuis precedent desde anterior origen origem da")
TO = set_of("to next successor after nach zu nachfolger a vers suivant hasta hacia siguiente destino para seguinte")
START = set_of("start initial anfang beginn debut depart inicio inicial inizio iniziale")
UNIT = set_of("unit units einheit unite unidad unidade unita")
ROUTE = set_of("route routes routing routings maschinenfolge maschinenreihenfolge gamme ruta rota roteiro percorso")
FACTORY = set_of("factory factories fabrik fabriken usine usines fabrica fabricas fabbrica fabbriche")
LINES = set_of("lines linien lignes lineas linhas linee")
LINE = LINES | FACTORY | set_of("line linie ligne linea linha")
ALLOWED = set_of("""eligible allowed possible permitted qualified suitable approved can may run runs use zulassige
    erlaubte mogliche possibles autorisees eligibles permitidas posibles possiveis ammesse possibili""")
TOTAL = set_of("""total totals totale totali totaal subtotal sum summe suma soma somme somma gesamt gesamtzeit
    gesamtdauer average avg mean mittel mittelwert moyenne media promedio""")
IDENTIFIER = set_of("""id ids no nr n num number numero nummer index idx code codigo codice ref reference referencia
    riferimento sku ean barcode serial pos position posicion unnamed""")
DUE = set_of("""due duedate duedates deadline deadlines delivery liefertermin lieferdatum termin fallig falligkeit frist
    echeance livraison delai entrega vencimiento plazo prazo vencimento scadenza consegna""")
RELEASE = set_of("""release releasedate ready arrival available earliest freigabe ankunft bereit verfugbar disponibilite
    arrivee disponible liberacion llegada liberacao chegada disponivel rilascio arrivo disponibile""")
WEIGHT = set_of("weight weights gewicht gewichtung poids peso pesos penalty")
DAYS = set_of("""day days weekday weekdays date dates tag tage wochentag wochentage datum jour jours dia dias fecha
    fechas data giorno giorni""")
BEGIN = FROM | START | set_of("starts begin begins opens ab dalle dal")
END = TO | set_of("end ends until till closes bis ende fin jusqu ate fim termino alle al fine fino")
SHIFT = set_of("""shift shifts open overtime schicht schichten schichtplan schichtmodell arbeitszeit arbeitszeiten
    sonderschicht uberstunden equipe equipes horaire horaires turno turnos horario horarios turni orario orari""")
STOP = set_of("""downtime downtimes stop stops stoppage stoppages closed closure closures shutdown outage breakdown
    holiday
    holidays break breaks lunch maintenance stillstand stillstande stillstandszeiten geschlossen wartung feiertag
    feiertage pause pausen mittagspause arret arrets ferme fermeture ferie feries pauses parada paradas cerrado festivo
    festivos descanso pausa pausas mantenimiento fechado feriado feriados intervalo manutencao fermo fermi fermate
    paragem paragens almoco almuerzo dejeuner pranzo fruhstuck betriebsurlaub
    chiuso chiusura chiusure festivi festivita manutenzione""")
CALENDAR = SHIFT | STOP | set_of("calendar kalender calendrier calendario")
SKIP = frozenset({"", "-", "\u2013", "\u2014", "n/a", "n.a.", "na"})  # among a job's times
YES = set_of("x y yes true 1 ok ja oui si sim \u2713 \u2714")
NONE = SKIP | set_of("none keine aucune ninguna nenhuma nessuna")
NO = NONE | set_of("n no false 0 nein non")
FAMILY = set_of("family families familie produktfamilie famille familia famiglia group gruppe groupe grupo gruppo")
ARTICLE = set_of("""item items article articles sku material part recipe model artikel artikelnummer materialnummer teil
    rezept recette reference articulo referencia receta artigo receita articolo ricetta""")
QUANTITY = set_of("""qty quantity quantities amount pieces pcs units count volume demand menge anzahl stuck stk
    stuckzahl bestellmenge auftragsmenge quantite qte pieces cantidad cant unidades piezas quantidade qtd qtde pecas
    quantita qta pezzi""")
BATCHES = set_of("batches lots loads chargen lose fournees lotes lotti")
BATCH = set_of("batch lot load charge los lote lotto fournee")
SIZE = set_of("size grosse losgrosse chargengrosse taille tamano tamanho dimensione")
RUN = set_of("""run running cycle laufzeit stuckzeit zykluszeit bearbeitung fertigung execution usinage traitement
    ejecucion
    procesamiento execucao processamento ciclo lavorazione""")
RATE = set_of("""rate rates speed throughput leistung durchsatz geschwindigkeit cadence debit vitesse velocidad tasa
    ritmo taxa velocidade velocita cadenza""")
CAPACITY = set_of("""capacity capacities available availability utilisation utilization kapazitat kapazitaten verfugbar
    auslastung capacite disponible capacidad capacidade disponivel capacita disponibile""")
EFFICIENCY = set_of("""efficiency eff oee performance yield effizienz wirkungsgrad leistungsgrad zeitgrad efficacite
    rendement trs eficiencia rendimiento rendimento efficienza""")
FACTOR = set_of("factor multiplier faktor facteur coefficient fator fattore")
# A cleaning may also be a step of the route, so these words give a cleanup only beside the name of a machine.
CLEANUP = set_of("""cleanup teardown cleandown cleanout washdown cleaning clean cip reinigung abrusten abrustzeit
    nettoyage limpieza limpeza pulizia""")
# Properties of a job or a process that are no durations of work.
PROPERTY = set_of("""temp celsius fahrenheit pressure humidity moisture viscosity density rpm voltage ph brix gauge
    expiry expiration lifetime life age druck feuchte dichte pression presion pressao pressione temperatura""")
VALIDITY = set_of("valid effective effectivity expiry expires expiration gultig valide vigencia validade valido")
ALTERNATIVE = set_of("alt alternative alternatives alternate eligible allowed possible parallel backup")
SUBTOTAL = set_of("subtotal subtotals zwischensumme teilergebnis gesamtergebnis subtotale")
PERIOD = set_of("""week month hours daily weekly sub sous ergebnis woche kw tag monat semaine jour mois semana dia mes
    settimana giorno mese general geral generale min max minutes""")
# What a plan works out, and rules of a plant that the model lacks. Neither is a time on a machine.
RESULT = set_of("""start started end ends flow flowtime lead throughput wait waiting idle delay late earliness tardy
    beginn anfang ende durchlaufzeit wartezeit verspatung leerlauf debut attente retard ecoulement inicio espera retraso
    flujo atraso fluxo termino inizio attesa ritardo flusso""")
FINISH = set_of("finish finished fertig fertigstellung fin fim fine")  # a result, or a step of the route
RULE = set_of("""max maximum maximal limit longest shelf buffer lag predecessor predecessors successor depends
    precedence operator operators workers crew staff tool tools mould mold transport transfer capacity lines eligible
    maximale hochstens haltbarkeit puffer vorganger bediener werkzeug kapazitat linien limite predecesseur operateurs
    outil capacite lignes maxima maximo predecesor operarios herramienta capacidad lineas operadores ferramenta
    capacidade linhas massima massimo predecessore operatori attrezzo capacita linee""")
# Facts about a job that are no time on a machine.
FACT = (
    IDENTIFIER
    | QUANTITY
    | BATCHES
    | DUE
    | RELEASE
    | WEIGHT
    | set_of("""pallets
    size volume demand price prices cost costs value revenue profit margin priority prio rank urgency customer client
    supplier date week year month shift note notes comment comments remark remarks description status type category
    class grade group length width height thickness diameter area temperature lateness tardiness slack completion
    makespan menge anzahl stuck stk grosse preis kosten wert umsatz prioritat prioritaet kunde datum woche kw jahr
    schicht bemerkung bemerkungen kommentar notiz beschreibung typ gruppe lange breite hohe dicke temperatur artikel
    quantite qte taille prix cout valeur montant priorite semaine annee remarque remarques commentaire longueur largeur
    cantidad cant unidades tamano precio coste costo valor importe prioridad cliente fecha semana ano nota notas
    comentario observaciones descripcion tipo largo ancho quantidade qtd qtde tamanho preco custo prioridade data
    observacao observacoes obs descricao comprimento largura quantita qta pezzi prezzo valore priorita settimana anno
    commento descrizione lunghezza larghezza""")
)
# German writes such headings as one word.
FACT_ENDINGS = ("menge", "nummer", "preis", "kosten", "termin", "datum", "gewicht", "grosse", "zahl", "snr", "nnr")
FILLER = set_of("""the of per on for in at and all unit net gross grand work sales production planned order date dates
    day unitaire unitario matrix table sheet dependent sequence der die des fur auf und je pro de du la le d l sur
    pour et del el en por y da do em e di per su matrice matriz tabelle tableau tabla tabela tabella""")
# Steps of a route, by their first letters.
_PROCESS_STEMS = """cut saw drill mill lathe turn grind weld paint coat spray assembl pack press punch stamp bend fold
    sand polish deburr wash clean rins dry dried oven bake_ baking cool heat cur
    mix proof knead fill seal print sew stitch dye
    iron cast melt mold mould forg roll anneal quench temper_ plat etch inspect test check finish cnc laser glu bind
    trim wrap label cook fry chill freez ferment blend extru solder furnace kiln pick weigh_ weighing sizing prep
    sag bohr fras dreh schleif schweiss lackier montage verpack stanz bieg polier wasch trock ofen back kuhl misch pruf
    schneid zuschnitt nah coup decoup sciage perc frais tournage soud peint emball lavage sech four_ cuisson melang
    pliage controle cort taladr fresa torn soldad pint ensambl montaje empaq embal lavado secad horn mezcl prens lijad
    furac solda montagem secagem forno mistura costura tagli foratur saldat vernic montaggio assembla imball lavaggio
    asciug cottura piegat collaud"""
COMPOUND = re.compile(r"(?<![a-z])(set|change|clean|tear)[ _-](up|over|down)(?![a-z]{2})", re.I)
_PROCESS = re.compile("|".join(stem.replace("_", "$") for stem in _PROCESS_STEMS.split()))
_OTHER_UNIT = re.compile(
    r"[€$£¥%°]|(?:^|[(\[_ ])(?:pcs?|stk|pz|uds|kgs?|lbs?|tons?|tonnes?|mm|cm|m²|m³|ml|litres?|liters?|eur|usd|"
    r"gbp|chf|brl)\.?[)\]]?$|[(\[](?-i:g|t|l|ft|m2|m3)[)\]]",
    re.I,
)


@lru_cache(maxsize=4096)
def tokens(text: str) -> tuple[str, ...]:
    """The words and numbers of a heading, without its unit, accents and case. ``OrderNo2`` has three."""
    bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(text[:200])[0]).replace("#", " no ").replace("°", " ")
    plain = "".join(c for c in unicodedata.normalize("NFKD", bare.casefold()) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(COMPOUND, r"\1\2", plain)))


def has(text: str, words: frozenset[str]) -> bool:
    """Whether any of its words is one of these."""
    return not words.isdisjoint(tokens(text))


def says(text: str, words: frozenset[str], besides: frozenset[str] = frozenset()) -> bool:
    """Whether it has one of ``words``, and nothing else but fillers and those ``besides``."""
    return has(text, words) and all(word in words or word in besides or word in FILLER for word in tokens(text))


def is_fact(word: str) -> bool:
    """Whether a word names a fact about a job."""
    return word in FACT or word.endswith(FACT_ENDINGS)


def has_other_unit(heading: str) -> bool:
    """Whether a heading gives pieces, money, a mass or a size, and is not just ``Oven 200°C``."""
    return bool(_OTHER_UNIT.search(split_basis(heading)[0])) and not re.search(
        r"\d\s*(?:[%°]|mm|cm|kg|ton|ml)", heading
    )


def numbered(text: str, words: frozenset[str], letters: str) -> bool:
    """Whether it is one of ``words`` or ``letters`` with a number or a letter, as in ``Machine 2`` or ``M2``."""
    parts = [word for word in tokens(text) if word not in TIME and word not in ("no", "nr")]
    if len(parts) != 2:
        return False
    return (
        parts[1].isdecimal()
        if parts[0] in letters.split()
        else parts[0] in words and (parts[1].isdecimal() or len(parts[1]) == 1)
    )


def like_a_job(name: str) -> bool:
    """``J1``, ``Order 5301`` and the like."""
    return numbered(name, JOB | PRODUCT, "j")


def like_a_machine(name: str) -> bool:
    """``M1``, ``Stage 2``, ``Welding`` and the like."""
    if numbered(name, MACHINE | STEP, "m maq"):
        return True
    return any(word in MACHINE or (_PROCESS.match(word) and not is_fact(word)) for word in tokens(name))
