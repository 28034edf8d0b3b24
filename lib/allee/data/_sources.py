"""Where each data set comes from. A commit and a checksum pin every file."""

from dataclasses import dataclass

SERVER = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Source:
    repository: str
    commit: str
    path: str
    sha256: str
    credit: str
    collection: str = "field"

    @property
    def filename(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def address(self) -> str:
        return f"{SERVER}/{self.repository}/{self.commit}/{self.path}"


def _salmon(path: str, sha256: str, credit: str) -> Source:
    return Source(
        "Pacific-salmon-assess/salmon-depensation",
        "3c42694f49a24b5a2585f64891a2ee103d12bb28",
        path,
        sha256,
        f"{credit} No licence is stated.",
        collection="salmon",
    )


SOURCES = {
    "turtles": Source(
        "cran/embryogrowth",
        "0316554365529a7171ae096afbf7b297eeec605d",
        "data/DatabaseTSD.rda",
        "436b92ab325bb8ffb7febd30edeb928b7578ab8a08e89a12e9aea0f0068c50f5",
        "Compiled by Marc Girondot for the R package embryogrowth; each row cites its study. "
        "Licence: GPL-2.",
    ),
    "abalone": Source(
        "cfree14/wcfish",
        "01c3007837c25b41a859b29673f47bdea325d41c",
        "data/swfsc.rda",
        "76fd9b02790083346a2525586dbecf665d4c1d2b8de6eb576eaaa8d61d257a92",
        "California's landings, digitised by Mason et al. (2004) and packaged by Chris Free in "
        "wcfish. No licence is stated.",
    ),
    "coral": Source(
        "MSEL-UQ/Allee-effects-Mumby-et-al",
        "a2c063419db01d5b86f64b347574dd45e749d0ea",
        "spawn.csv",
        "fb617b05fc163a5ea8eaed4725cf5b28598a7dff41e20bd23f8e5215635a7286",
        "Mumby et al. (2024), Proceedings of the National Academy of Sciences 121: e2418314121, "
        "doi:10.1073/pnas.2418314121. No licence is stated.",
    ),
    "beetles": Source(
        "melbourne-lab/stochastic-ricker",
        "2904bc6acc58ffee695c2a593bbb62bf35f479d6",
        "data/ricker_data.csv",
        "281c49ac8e76df48d419195a27e7b0b863f4cb3812de9e90196fafe62a035c92",
        "Melbourne & Hastings (2008), Nature 454: 100–103, doi:10.1038/nature06922. "
        "No licence is stated.",
    ),
    "sardine": Source(
        "fishR-Core-Team/FSAdata",
        "2db85a9eaed25f9d13be5a3a5fde5dce0cf125c7",
        "data-raw/SardinesPacific.csv",
        "6b1387a0aacd0d01c416b53cd4e435c85a0d74315d877b4954bf8c525e003aff",
        "Jacobson & MacCall (1995), Canadian Journal of Fisheries and Aquatic Sciences 52: "
        "566–577, by way of the R package FSAdata. Licence: GPL-2 or later.",
    ),
    "bacteria": Source(
        "renikaul/AEmicrobe",
        "75c38a68c3bbe24a8aa840f6fd7d63e5e4d4af37",
        "BioLet_Submission/DataAnalysis/completedata.csv",
        "ca315868bceba4c62dcd146a0bb0aa14be5530fe85aada44190837f14b651de6",
        "Kaul, Kramer, Dobbs & Drake (2016), Biology Letters 12: 20160070, "
        "doi:10.1098/rsbl.2016.0070. Data: doi:10.5061/dryad.q7qv2. "
        "The repository that we fetch from states no licence; we have not seen Dryad's terms.",
    ),
    "salmon": _salmon(
        "data/salmon_productivity_compilation_jun2022.csv",
        "b0605685441b99052ed7b0c49cf0c45786a785a73f67a2d6b575d56a2c4d8f51",
        "Compiled by the Pacific-salmon-assess project (June 2022), from the records of many "
        "agencies.",
    ),
    "salmon_stocks": _salmon(
        "data/all_stocks_info_jun2022.csv",
        "5631b4324aba07463f1fc87df703a62542ed6bd7682ca25734578946624a0df4",
        "The Pacific-salmon-assess project's list of its stocks, with the source of most.",
    ),
    "salmon_estimates": _salmon(
        "outputs/tables/depensation_parameter_overview.csv",
        "5d5e4719332c09b75a1de08c2f5a70ce13d12d0ef3860a2a42c2fbc69ec82225",
        "The Pacific-salmon-assess project's own Bayesian fits, from its repository "
        "salmon-depensation.",
    ),
}
