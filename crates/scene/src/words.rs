//! What a tissue's name says about it.

/// Each list is of whole words, with spaces between. One that opens with `-` is a word's ending.
pub const TUMOUR: &str = "tumour tumor tumoral lesion mass neoplasm neoplasia cancer malignancy \
    metastasis metastases metastatic mets met nodule polyp fibroid hcc rcc fnh gist pdac crlm gtv \
    -carcinoma -sarcoma -blastoma -adenoma -angioma -myoma -cytoma -lipoma lymphoma melanoma \
    glioma meningioma hepatoma schwannoma fibroma teratoma mesothelioma";
pub const PORTAL: &str = "portal porta";
pub const CAVA: &str = "cava caval ivc svc";
pub const ARTERY: &str = "artery arteries arteria aorta aortic carotid celiac coeliac coronary \
    brachiocephalic subclavian sma";
pub const VEIN: &str = "vein vena venae vessel vasculature vascular jugular azygos smv";
/// These also name the phases of a scan, so an organ's name counts for more.
pub const OF_VESSELS: &str = "arterial venous";
pub const TENDON: &str = "tendon ligament ligamentum aponeurosis";
pub const MUSCLE: &str = "muscle muscular musculature musculus gluteus gluteal psoas iliopsoas \
    iliacus autochthon diaphragm heart myocardium biceps triceps quadriceps rectus oblique erector \
    levator tensor flexor extensor adductor abductor constrictor pectoralis deltoid trapezius \
    latissimus serratus teres quadratus supraspinatus infraspinatus subscapularis coracobrachial \
    tibialis fibularis peroneus femoris sartorius gracilis vastus soleus gastrocnemius hamstring \
    piriformis obturator masseter temporalis pterygoid digastric platysma scalene prevertebral \
    paraspinal transversospinalis intercostal sternocleidomastoid sternothyroid thyrohyoid \
    sternohyoid tongue";
pub const BONE: &str = "bone skeleton rib ribcage spine vertebra vertebrae vertebral sacrum coccyx \
    hip pelvis ilium ischium pubis femur femora patella tibia fibula talus calcaneus tarsal \
    metatarsal carpal metacarpal phalanx phalanges skull cranium mandible mandibula maxilla \
    jawbone hyoid zygomatic styloid tooth teeth sternum scapula scapulae clavicle clavicula \
    claviculae humerus ulna radius";
pub const FAT: &str = "fat fatty adipose omentum mesentery";
pub const SKIN: &str = "skin dermis epidermis";
pub const BREAST: &str = "breast mammary";
pub const KIDNEY: &str = "kidney renal";
pub const SPLEEN: &str = "spleen splenic";
pub const PANCREAS: &str = "pancreas pancreatic";
pub const STOMACH: &str = "stomach gastric";
pub const THYROID: &str = "thyroid";
pub const LIVER: &str = "liver hepatic hepar couinaud";
pub const PARENCHYMA: &str = "parenchyma";
pub const BILE: &str = "gall gallbladder bile biliary";
pub const LUNG: &str = "lung";
pub const BOWEL: &str = "bowel colon duodenum duodenal intestine intestinal";
pub const CYST: &str = "cyst";
/// Parts with no preset, which are often named after a neighbour that has one.
pub const OTHER_PARTS: &str = "duct cartilage disc disk cord canal nerve node marrow joint implant \
    prosthesis flexure ureter calyx calyces effusion fluid brain";
/// What radiotherapy draws besides anatomy: margins round other structures, and its equipment.
pub const PLANNING: &str = "ptv ctv itv prv couch bolus isodose";
/// Of a mesh's array.
pub const LABELS: &str = "label region material mat tissue tag physical domain subdomain marker";
/// Of the sets that a mesher or a solver names on its own.
pub const GENERATED: &str = "volume vol set elset eset eall all element elem picked part instance \
    solid body section entity region group block eb default physical assembly c d";

/// They say nothing alone, and only help to part a compound such as `leftkidney`.
const FILLERS: &str = "left right upper lower main common inferior superior anterior posterior \
    system tree trunk lobe segment seg mask label map id ids gland wall and of small large \
    primary soft whole non";
const NEGATIONS: &str = "non no not without minus excluding";
const ALL: [&str; 27] = [
    TUMOUR,
    PORTAL,
    CAVA,
    ARTERY,
    VEIN,
    OF_VESSELS,
    TENDON,
    MUSCLE,
    BONE,
    FAT,
    SKIN,
    BREAST,
    KIDNEY,
    SPLEEN,
    PANCREAS,
    STOMACH,
    THYROID,
    LIVER,
    PARENCHYMA,
    BILE,
    LUNG,
    BOWEL,
    CYST,
    OTHER_PARTS,
    PLANNING,
    LABELS,
    FILLERS,
];
/// Beside a word of the second list, one of the first has another meaning.
const FALSE_FRIENDS: [(&str, &str); 7] = [
    ("brachiocephalic subclavian coronary", "vein vena ligament"),
    ("carotid celiac coeliac aortic", OTHER_PARTS),
    ("mass", "muscle fat bone lateral"),
    ("pelvis", KIDNEY),
    ("portal", "phase"),
    ("fatty", LIVER),
    ("oblique teres", "lung liver fissure"),
];
const MAX_COMPOUND_LETTERS: usize = 40;

/// The words of a name such as `MainPortalVein`, `rib_left_3` or `livertumor01`.
pub struct Words(Vec<String>);

impl Words {
    pub fn of(name: &str) -> Self {
        let plain: String = name.chars().filter_map(without_accent).collect();
        let whole = palpa_model::name_words(&plain).into_iter().filter(|word| !word.is_empty());
        let mut words: Vec<String> =
            whole.flat_map(|word| parts(&word).unwrap_or(vec![word])).collect();
        if let Some(at) = words.iter().position(|word| is_in(NEGATIONS, word)) {
            words.drain(at..words.len().min(at + 2));
        }
        let mut words = Self(words);
        for (friends, company) in FALSE_FRIENDS {
            if words.has(&[company]) {
                words.0.retain(|word| !is_in(friends, word));
            }
        }
        words
    }

    pub fn has(&self, lists: &[&str]) -> bool {
        lists.iter().any(|list| self.0.iter().any(|word| is_in(list, word)))
    }

    pub fn are_all_in(&self, list: &str) -> bool {
        self.0.iter().all(|word| is_in(list, word))
    }
}

fn is_in(list: &str, word: &str) -> bool {
    let forms = [
        Some(word),
        word.strip_suffix('s'),
        word.strip_suffix("ses").map(|stem| &word[..=stem.len()]),
    ];
    let fits = |known: &str, form: &str| {
        known.strip_prefix('-').map_or(known == form, |end| form.ends_with(end))
    };
    list.split(' ').any(|known| forms.iter().flatten().any(|form| fits(known, form)))
}

/// Known words that make up all of a word, so that a hippocampus has no hip in it.
fn parts(word: &str) -> Option<Vec<String>> {
    if word.len() > MAX_COMPOUND_LETTERS || !word.is_ascii() {
        return None;
    }
    // For each place, where the first word of the rest ends.
    let mut ends = vec![None; word.len()];
    for start in (0..word.len()).rev() {
        ends[start] = (start + 1..=word.len()).rev().find(|&end| {
            ends.get(end).is_none_or(Option::is_some)
                && ALL.iter().any(|list| is_in(list, &word[start..end]))
        });
    }
    let (mut parts, mut start) = (Vec::new(), 0);
    while let Some(&end) = ends.get(start) {
        parts.push(word[start..end?].to_owned());
        start = end?;
    }
    Some(parts)
}

fn without_accent(letter: char) -> Option<char> {
    Some(match letter {
        '\u{300}'..='\u{36f}' => return None,
        'à'..='å' => 'a',
        'è'..='ë' => 'e',
        'È'..='Ë' => 'E',
        'ì'..='ï' => 'i',
        'ò'..='ö' => 'o',
        'ù'..='ü' => 'u',
        other => other,
    })
}
