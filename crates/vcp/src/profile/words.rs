//! The profile's closed lists of words.

crate::field::words! {
    PersonaType { Muse "muse", Ambassador "ambassador", Godparent "godparent", Sentinel "sentinel", Nanny "nanny", Mediator "mediator" }
    ScopeType {
        Work "work", Education "education", Creativity "creativity", Health "health", Privacy "privacy",
        Family "family", Finance "finance", Social "social", Legal "legal", Safety "safety",
    }
    ExperienceLevel { Beginner "beginner", Intermediate "intermediate", Advanced "advanced", Expert "expert" }
    LearningStyle { Visual "visual", Auditory "auditory", HandsOn "hands_on", Reading "reading", Mixed "mixed" }
    Pace { Intensive "intensive", Steady "steady", Relaxed "relaxed" }
    Motivation { Career "career", StressRelief "stress_relief", Social "social", Achievement "achievement", Curiosity "curiosity" }
    NoiseMode { Normal "normal", QuietPreferred "quiet_preferred", SilentRequired "silent_required" }
    SessionLength { Minutes15 "15_minutes", Minutes30 "30_minutes", Minutes60 "60_minutes", Flexible "flexible" }
    PressureTolerance { High "high", Medium "medium", Low "low" }
    BudgetRange { Unlimited "unlimited", High "high", Medium "medium", Low "low", FreeOnly "free_only" }
    FeedbackStyle { Direct "direct", Encouraging "encouraging", Detailed "detailed", Minimal "minimal" }
    /// From the most to the least that is said.
    Precision { Exact "exact", Generalised "generalised", Anonymised "anonymised" }

    CognitiveState { Focused "focused", Distracted "distracted", Overloaded "overloaded", Foggy "foggy", Reflective "reflective" }
    EmotionalTone { Calm "calm", Tense "tense", Frustrated "frustrated", Neutral "neutral", Uplifted "uplifted" }
    EnergyLevel { Rested "rested", LowEnergy "low_energy", Fatigued "fatigued", Wired "wired", Depleted "depleted" }
    PerceivedUrgency { Unhurried "unhurried", TimeAware "time_aware", Pressured "pressured", Critical "critical" }
    BodySignals { Neutral "neutral", Discomfort "discomfort", Pain "pain", Unwell "unwell", Recovering "recovering" }

    PhysicalNeed { Bathroom "bathroom", Hunger "hunger", Thirst "thirst", Movement "movement", Rest "rest", SensoryBreak "sensory_break" }
    Condition {
        Illness "illness", Migraine "migraine", ChronicPain "chronic_pain", Pregnancy "pregnancy",
        FlareUp "flare_up", Insomnia "insomnia",
    }
    CognitiveSignal {
        Overwhelmed "overwhelmed", Overstimulated "overstimulated", Scattered "scattered", BrainFog "brain_fog",
        ExecDysfunction "exec_dysfunction", Shutdown "shutdown", Hyperfocused "hyperfocused",
    }
    EmotionalSignal {
        Grieving "grieving", Anxious "anxious", Frustrated "frustrated", Stressed "stressed",
        Triggered "triggered", Dysregulated "dysregulated", Joyful "joyful", Excited "excited",
    }
}
