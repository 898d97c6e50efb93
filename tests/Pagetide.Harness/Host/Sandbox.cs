using Pagetide.Harness.Processes;

namespace Pagetide.Harness.Host;

/// <summary>A directory of one's own, and the flags that keep pagetide inside it.</summary>
public sealed class Sandbox : IDisposable
{
    // /tmp is often a tmpfs, whose files are not page cache.
    public string Root { get; } =
        Directory.CreateDirectory($"/var/tmp/pagetide-test-{Path.GetRandomFileName()}").FullName;

    public string StateDirectory => PathOf("state");

    public string[] Flags => ["--path", Root, "--state-dir", StateDirectory];

    public string PathOf(string name) => Path.Join(Root, name);

    /// <summary>Returns the file's path.</summary>
    public string Write(string name, string text)
    {
        File.WriteAllText(PathOf(name), text);
        return PathOf(name);
    }

    /// <summary>Reading it fills the cache at the speed of memory, and takes no disk.</summary>
    public string SparseFile(string name, long bytes)
    {
        using var file = File.Open(PathOf(name), FileMode.OpenOrCreate);
        file.SetLength(bytes);
        return PathOf(name);
    }

    public void Dispose() => Command.Run("rm", "-rf", Root).Check();
}
