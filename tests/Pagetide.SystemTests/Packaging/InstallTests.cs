namespace Pagetide.SystemTests.Packaging;

[Trait(Part.Name, Part.Release)]
[Trait(Part.Name, Part.SlowHost)]
public sealed class InstallTests : IDisposable
{
    private readonly string _work = Directory.CreateTempSubdirectory("pagetide-install-").FullName;

    public void Dispose() => Directory.Delete(_work, recursive: true);

    [Fact]
    public void Install_stays_in_its_prefix_and_uninstall_removes_every_file()
    {
        string[] place = [$"DESTDIR={_work}", "PREFIX=/opt/my tools"];
        var root = $"{_work}/opt/my tools";

        Make(["install", .. place]).Check();

        Assert.All(Files(), path => Assert.StartsWith(root, path));
        Command.Run($"{root}/bin/pagetide", "--version").Check();
        Assert.Contains(
            "ExecStart=\"/opt/my tools/bin/pagetide\" run",
            File.ReadAllText($"{root}/lib/systemd/system/pagetide.service"));
        Assert.Contains("\"/opt/my tools/bin/pagetide\"", File.ReadAllText($"{root}/share/pagetide/slurm/epilog"));

        Make(["uninstall", .. place]).Check();

        Assert.Empty(Files());
    }

    [Fact]
    public void An_edited_configuration_outlives_install_and_uninstall()
    {
        var config = $"{_work}/etc/pagetide/pagetide.toml";
        Make("install", $"DESTDIR={_work}").Check();
        File.WriteAllText(config, "confine = true\n");

        Make("install", $"DESTDIR={_work}").Check();
        Make("uninstall", $"DESTDIR={_work}").Check();

        Assert.Equal([config], Files());
        Assert.Equal("confine = true\n", File.ReadAllText(config));
    }

    [Theory]
    [InlineData("relative")]
    [InlineData("/opt/100%")]
    public void A_prefix_that_the_unit_could_not_name_is_refused(string prefix)
    {
        var result = Make("install", $"DESTDIR={_work}/", $"PREFIX={prefix}");

        Assert.NotEqual(0, result.ExitCode);
        Assert.Contains("PREFIX must be an absolute path", result.Error);
        Assert.Empty(Files());
    }

    [Theory]
    [InlineData("no-dotnet", "linux-x64", "gcc", "needs the .NET 10 SDK")]
    [InlineData("true", "linux-x64", "no-gcc", "apt install gcc libc6-dev")]
    [InlineData("true", "linux-arm64", "aarch64-no-gcc", "apt install gcc-aarch64-linux-gnu")]
    [InlineData("true", "win-x64", "gcc", "Use linux-x64 or linux-arm64")]
    public void The_build_says_what_it_lacks(string dotnet, string runtime, string gcc, string advice)
    {
        var result = Command.Run(Repository.PathOf("packaging/check-toolchain"), dotnet, runtime, gcc);

        Assert.Equal(1, result.ExitCode);
        Assert.Contains(advice, result.Error);
    }

    [Fact]
    public void The_commit_is_known_in_a_clone_and_in_an_archive_and_never_taken_from_another_repository()
    {
        var lines = new Command("bash", "-ec", """
            git init -q .
            git() { command git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false "$@"; }
            install -D "$0/packaging/commit" packaging/commit && cp "$0/.gitattributes" .
            git add . && git commit -qm test && git rev-parse HEAD
            packaging/commit
            git archive --prefix=archive/ HEAD | tar -x && archive/packaging/commit
            mkdir copy && cp -r packaging copy/ && copy/packaging/commit
            echo >>.gitattributes && packaging/commit
            """, Repository.Root)
        { WorkingDirectory = _work }.Run().Check().Split('\n');

        var commit = lines[0][..12];
        Assert.Equal([commit, commit, "unknown", $"{commit}-dirty"], lines[1..]);
    }

    // Rebuilding would replace the programs under test.
    private static CommandResult Make(params string[] arguments) =>
        new Command("make", ["-C", Repository.Root, "--assume-old=all", .. arguments])
        {
            Environment = { ["MAKEFLAGS"] = null, ["PREFIX"] = null },
        }.Run();

    private string[] Files() => Directory.GetFiles(_work, "*", SearchOption.AllDirectories);
}
