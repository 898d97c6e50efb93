namespace Pagetide.Core.Discovery;

/// <summary>Which files and cgroups are pagetide's business. A new instance makes the workers start afresh.</summary>
internal sealed class FileScope(Settings settings)
{
    private readonly Settings _settings = settings;
    private readonly PathFilter _files =
        new(Array.ConvertAll(settings.Paths, RawPath.Of), Array.ConvertAll(settings.ExcludedPaths, RawPath.Of));

    private readonly PathFilter _readOnce = new(Array.ConvertAll(settings.ReadOncePaths, RawPath.Of), []);

    public static FileScope Nothing { get; } = new(new() { DryRun = true });

    public bool FollowsFiles => Follows(_settings);

    public PathFilter Cgroups { get; } = new([], settings.ExcludedCgroups);

    public bool HasReadOnce => _settings.ReadOncePaths.Length > 0;

    public bool Admits(FileName name) => FollowsFiles && _files.Admits(name.Seen, name.Own);

    public bool IsReadOnce(FileName name) => HasReadOnce && _readOnce.Admits(name.Seen, name.Own);

    /// <summary>Null unless the file is in scope, and has a page cache.</summary>
    public OpenFile? Admit(OpenFile file) =>
        !file.Mount.HasPageCache || !Admits(file.Name) ? null
        : file.IsReadOnce == IsReadOnce(file.Name) ? file
        : file with { IsReadOnce = !file.IsReadOnce };

    /// <summary>This one, unless the settings mean another: a reload keeps what the workers have learned.</summary>
    public FileScope For(Settings next) =>
        Follows(next) == FollowsFiles && AreSame(next.Paths, _settings.Paths)
            && AreSame(next.ExcludedPaths, _settings.ExcludedPaths)
            && AreSame(next.ReadOncePaths, _settings.ReadOncePaths)
            && AreSame(next.ExcludedCgroups, _settings.ExcludedCgroups)
            ? this
            : new(next);

    private static bool Follows(Settings settings) => settings.Allows(BackendKind.Files) && !settings.DryRun;

    private static bool AreSame(string[] a, string[] b) => a == b || a.AsSpan().SequenceEqual(b);
}
