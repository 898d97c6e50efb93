namespace Pagetide.Tests.Kernel;

/// <summary>
/// A temporary tree of files, declared in one expression: <c>new() { ["proc/vmstat"] = "pageoutrun 3" }</c>.
/// </summary>
internal sealed class FakeTree : IDisposable
{
    public const string Nodes = "sys/devices/system/node";
    public const string Cgroups = "sys/fs/cgroup";

    public KernelRoot Root { get; } = new(Directory.CreateTempSubdirectory("pagetide-tree-").FullName);

    /// <summary>A path that ends with a slash makes an empty directory.</summary>
    public string this[string path]
    {
        get => File.ReadAllText(PathOf(path));
        set
        {
            Directory.CreateDirectory(Path.GetDirectoryName(PathOf(path)));
            if (!path.EndsWith('/'))
            {
                File.WriteAllText(PathOf(path), value);
            }
        }
    }

    public string PathOf(string path) => Root.PathOf(path);

    public void Dispose() => Directory.Delete(Root.Directory, recursive: true);
}
