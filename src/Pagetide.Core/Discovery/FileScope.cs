namespace Pagetide.Core.Discovery;

/// <summary>Which files and cgroups are pagetide's business. A new instance makes the workers start afresh.</summary>
internal sealed class FileScope(Settings settings)
{
    private readonly Settings _settings = settings;
    private readonly PathFilter _files =
        new(Array.ConvertAll(settings.Paths, RawPath.Of), Array.ConvertAll(settings.ExcludedPaths, RawPath.Of));

    public static FileScope Nothing { get; } = new(new() { DryRun = true });

    public bool FollowsFiles => Follows(_settings);

    public PathFilter Cgroups { get; } = new([], settings.ExcludedCgroups);

    public bool AdmitsFile(string rawPath) => FollowsFiles && _files.Admits(rawPath);

    /// <summary>This one, unless the settings mean another: a reload keeps what the workers have learned.</summary>
    public FileScope For(Settings next) =>
        Follows(next) == FollowsFiles && AreSame(next.Paths, _settings.Paths)
            && AreSame(next.ExcludedPaths, _settings.ExcludedPaths)
            && AreSame(next.ExcludedCgroups, _settings.ExcludedCgroups)
            ? this
            : new(next);

    private static bool Follows(Settings settings) => settings.Allows(BackendKind.Files) && !settings.DryRun;

    private static bool AreSame(string[] a, string[] b) => a == b || a.AsSpan().SequenceEqual(b);
}
