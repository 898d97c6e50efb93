namespace Pagetide.Cli.Doctor;

/// <param name="Likelihood">That this node has the problem: "likely", "possible", "unlikely" or "unknown".</param>
/// <param name="Findings">The verdicts on kswapd and on limits first, then backends, CPUs, memory and settings.</param>
internal sealed record Diagnosis(string Likelihood, Finding[] Findings);

/// <param name="Subject">A fixed name, for scripts.</param>
/// <param name="Level">"ok", "info" or "warning".</param>
/// <param name="Text">What was found.</param>
/// <param name="Advice">What to do about it.</param>
internal sealed record Finding(string Subject, string Level, string Text, string? Advice = null)
{
    public static Finding Ok(string subject, string text) => new(subject, "ok", text);

    public static Finding Info(string subject, string text, string? advice = null) =>
        new(subject, "info", text, advice);

    public static Finding Warning(string subject, string text, string advice) => new(subject, "warning", text, advice);
}
